/* A DATA message from the gateway, and how it compares with what was expected. */
#pragma once

#include "bench/load/access.h"

struct arrival {
    const uint8_t *octets;
    size_t length;
    link_id link;

    /* Set by arrival_read. */
    size_t form_at; /* where Protocol Data starts */
    uint64_t imsi;  /* as in struct subscriber */
    uint8_t type;   /* of BSSAP+ */
};

/*
 * Finds the message type and the IMSI where a UDT of the load has them. Nothing is validated but
 * the bounds, since arrival_is goes on to compare every octet.
 */
static inline bool arrival_read(struct arrival *arrival)
{
    enum {
        SHORTEST = 48,
        CONTEXT_PARAMETER = 8,
        DATA_POINTER = PROTOCOL_DATA_SCCP + 4,
        IMSI_VALUE = 3, /* after the type, the IEI and the length */
    };
    const uint8_t *octets = arrival->octets;
    if (UNLIKELY(arrival->length < SHORTEST))
        return false;

    size_t at = GSGW_M3UA_HEADER_LENGTH;
    if (load_be16(octets + at) == GSGW_M3UA_TAG_NETWORK_APPEARANCE)
        at += CONTEXT_PARAMETER;
    if (load_be16(octets + at) == GSGW_M3UA_TAG_ROUTING_CONTEXT)
        at += CONTEXT_PARAMETER;
    size_t bssap = at + DATA_POINTER + octets[at + DATA_POINTER] + 1;
    uint64_t imsi;
    if (UNLIKELY(bssap + IMSI_VALUE + sizeof imsi > arrival->length))
        return false;

    memcpy(&imsi, octets + bssap + IMSI_VALUE, sizeof imsi);
    arrival->form_at = at;
    arrival->imsi = le64toh(imsi);
    arrival->type = octets[bssap];
    return true;
}

/* Fills a delivered form's blanks, in place, with what this arrival ought to have in them. */
static inline void arrival_expect(const struct arrival *arrival, struct form *form,
                                  const struct subscriber *subscriber, uint16_t tag)
{
    uint8_t sls = form->any_sls ? arrival->octets[arrival->form_at + PROTOCOL_DATA_SLS]
                                : subscriber_sls(subscriber);
    form_stamp(form, form->octets, subscriber->imsi, tag, sls);
}

/* Whether it came by this door, which may be NULL, with its appearance and routing context. */
static inline bool arrival_came_by(const struct arrival *arrival, const struct door *door)
{
    if (!door || arrival->form_at != GSGW_M3UA_HEADER_LENGTH + (size_t)door->length)
        return false;
    for (size_t at = 0; at < door->length; at += 8)
        if (memcmp(arrival->octets + GSGW_M3UA_HEADER_LENGTH + at, door->context + at, 8) != 0)
            return false;
    return true;
}

/* A broadcast may add a Correlation ID, which is the gateway's own (RFC 4666 section 4.3.4.3). */
static inline bool arrival_ends_at(const struct arrival *arrival, size_t end)
{
    return LIKELY(arrival->length == end) ||
           (arrival->length == end + 8 &&
            load_be32(arrival->octets + end) == (GSGW_M3UA_TAG_CORRELATION_ID << 16 | 8));
}

/* Whether the M3UA header is sound and all that follows the context equals the stamped form. */
static inline bool arrival_is(const struct arrival *arrival, const struct form *form)
{
    const uint8_t *octets = arrival->octets;
    return load_be32(octets) == (GSGW_M3UA_VERSION << 24 | GSGW_M3UA_DATA) &&
           load_be32(octets + 4) == arrival->length &&
           arrival_ends_at(arrival, arrival->form_at + form->length) &&
           memcmp(octets + arrival->form_at, form->octets, form->length) == 0;
}
