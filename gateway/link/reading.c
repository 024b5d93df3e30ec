#include "gateway/link/reading.h"

#include <gsgw/bssap.h>

#include "gateway/link/address.h"

void read_label(const struct gsgw_m3ua_data *data, link_id link, struct message *message)
{
    *message = (struct message){
        .payload = data->payload.at,
        .length = data->payload.length,
        .opc = data->opc,
        .dpc = data->dpc,
        .si = data->si,
        .ni = data->ni,
        .priority = data->priority,
        .sls = data->sls,
        .link = link,
        .source = NO_NODE,
        .target = NO_NODE,
        .pool = NO_POOL,
    };
}

void read_payload(enum gsgw_variant variant, const struct message *message, struct reading *reading)
{
    reading->result = LIKELY(message->si == GSGW_M3UA_SI_SCCP)
                          ? gsgw_sccp_decode(message->payload, message->length, &reading->sccp)
                          : GSGW_SCCP_OTHER_TYPE;
    reading->addressed = reading->result == GSGW_SCCP_OK &&
                         gsgw_sccp_address_decode(variant, reading->sccp.called, &reading->called);
}

bool reading_is_return(const struct reading *reading)
{
    return reading->result == GSGW_SCCP_OK &&
           (reading->sccp.type == GSGW_SCCP_UDTS || reading->sccp.type == GSGW_SCCP_XUDTS);
}

static uint64_t label_flow(const struct message *message, uint32_t selector)
{
    return mix64(mix64((uint64_t)message->opc << 32 | message->dpc) + selector);
}

/* False for a segment, whose flow this sets. */
static bool is_whole(const struct reading *reading, struct message *message)
{
    if (!reading->sccp.optional.length)
        return true;
    struct gsgw_sccp_options options;
    gsgw_sccp_options_decode(reading->sccp.optional, &options);
    if (!options.has_segmentation || (options.first_segment && !options.remaining_segments))
        return true;
    message->flow =
        label_flow(message, options.in_sequence ? message->sls : options.local_reference << 8);
    return false;
}

void read_no_imsi(struct message *message)
{
    message->flags &= ~MESSAGE_HAS_IMSI;
    message->imsi = 0;
    message->flow = label_flow(message, message->sls);
}

void read_gs_flow(struct gsgw_octets data, struct message *message)
{
    gsgw_digits imsi;
    if (UNLIKELY(!gsgw_bssap_imsi(data.at, data.length, &imsi))) {
        message->flow = label_flow(message, message->sls);
        return;
    }
    message->flags |= MESSAGE_HAS_IMSI;
    message->imsi = imsi;
    message->flow = mix64(imsi);
}

bool read_flow(const struct reading *reading, uint8_t gs_ssn, struct message *message)
{
    message->flow = label_flow(message, message->sls);
    if (!reading->addressed)
        return false;
    bool for_gs = address_is_for(&reading->called, gs_ssn);
    message->flags |= for_gs ? MESSAGE_GS_SSN : 0;
    if (!is_whole(reading, message) || !for_gs || !reading->sccp.data.length)
        return false;
    read_gs_flow(reading->sccp.data, message);
    return true;
}
