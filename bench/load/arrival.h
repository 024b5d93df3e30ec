/* A DATA message from the gateway, and how it compares with what was expected. */
#pragma once

#include "bench/load/access.h"

struct arrival {
    const uint8_t *octets;
    size_t length;
    link_id link;

    /* Set by arrival_read; those after `readable` only if it is. */
    bool readable;
    uint8_t type;        /* of BSSAP+ */
    uint32_t index;      /* of the subscriber, if the IMSI is one of the population's */
    uint64_t imsi;       /* as in struct subscriber */
    const uint8_t *form; /* its Protocol Data parameter */
    size_t form_length;  /* padded; at least FORM_LEAST */
    struct context context;
};

/*
 * Parameters may come in any order, and OsmoSTP puts the context last. A Correlation ID is the
 * gateway's own business. False for any other parameter, or for one that is repeated.
 */
static inline bool arrival_take_parameter(struct arrival *arrival, const uint8_t *at, size_t length)
{
    uint16_t tag = load_be16(at);
    if (tag == GSGW_M3UA_TAG_PROTOCOL_DATA && !arrival->form) {
        arrival->form = at;
        arrival->form_length = length;
        return length >= FORM_LEAST;
    }
    if (tag == GSGW_M3UA_TAG_ROUTING_CONTEXT && !arrival->context.routing_context)
        memcpy(&arrival->context.routing_context, at, CONTEXT_PARAMETER);
    else if (tag == GSGW_M3UA_TAG_NETWORK_APPEARANCE && !arrival->context.appearance)
        memcpy(&arrival->context.appearance, at, CONTEXT_PARAMETER);
    else if (tag != GSGW_M3UA_TAG_CORRELATION_ID)
        return false;
    return load_be16(at + 2) == CONTEXT_PARAMETER;
}

static inline bool arrival_read_m3ua(struct arrival *arrival)
{
    const uint8_t *at = arrival->octets + GSGW_M3UA_HEADER_LENGTH;
    if (UNLIKELY(arrival->length < GSGW_M3UA_HEADER_LENGTH ||
                 load_be32(arrival->octets) != DATA_HEADER ||
                 load_be32(arrival->octets + 4) != arrival->length))
        return false;

    arrival->form = NULL;
    arrival->context = (struct context){0};
    size_t left = arrival->length - GSGW_M3UA_HEADER_LENGTH;
    while (left >= CONTEXT_PARAMETER) {
        size_t length = round_up(load_be16(at + 2), 4);
        if (UNLIKELY(length > left || !arrival_take_parameter(arrival, at, length)))
            return false;
        at += length;
        left -= length;
    }
    return left == 0 && arrival->form;
}

/*
 * Checks the M3UA around the Protocol Data, and finds the type and the IMSI where a UDT of the load
 * has them. Inside, only the bounds are checked, since arrival_is goes on to compare every octet.
 */
static inline void arrival_read(struct arrival *arrival)
{
    enum {
        DATA_POINTER = PROTOCOL_DATA_SCCP + 4,
        IMSI_VALUE = 3, /* after the type, the IEI and the length */
    };
    arrival->readable = false;
    if (UNLIKELY(!arrival_read_m3ua(arrival)))
        return;
    size_t bssap = DATA_POINTER + arrival->form[DATA_POINTER] + 1;
    uint64_t imsi;
    if (UNLIKELY(bssap + IMSI_VALUE + sizeof imsi > arrival->form_length))
        return;

    memcpy(&imsi, arrival->form + bssap + IMSI_VALUE, sizeof imsi);
    arrival->imsi = le64toh(imsi);
    arrival->type = arrival->form[bssap];
    arrival->index = population_index_of(arrival->imsi);
    arrival->readable = true;
}

/* Fills a delivered form's blanks, in place, with what this arrival ought to have in them. */
static inline void arrival_expect(const struct arrival *arrival, struct form *form,
                                  const struct subscriber *subscriber, uint16_t tag)
{
    uint8_t sls = form->any_sls ? arrival->form[PROTOCOL_DATA_SLS] : subscriber_sls(subscriber);
    form_stamp(form, form->octets, subscriber->imsi, tag, sls);
}

/* Whether it came by this door, which may be NULL, with its appearance and routing context. */
static inline bool arrival_came_by(const struct arrival *arrival, const struct door *door)
{
    return door && door->context.appearance == arrival->context.appearance &&
           door->context.routing_context == arrival->context.routing_context;
}

static inline bool arrival_is(const struct arrival *arrival, const struct form *stamped)
{
    return arrival->form_length == stamped->length &&
           memcmp(arrival->form, stamped->octets, stamped->length) == 0;
}

static inline uint32_t arrival_dpc(const struct arrival *arrival)
{
    return load_be32(arrival->form + PROTOCOL_DATA_DPC);
}
