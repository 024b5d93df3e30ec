/*
 * Every member of a pool serves the whole pool area, so the Old LAI does not tell a VLR that the
 * subscriber has been at another. It might then trust a stale record, and leave the HLR pointing
 * elsewhere. An LAI that is not broadcast sends it to the HLR (TS 29.018 6.2.1.1).
 */
#include <string.h>

#include "gateway/codec/bssap/ie.h"
#include "gateway/subscriber/partitions.h"

#define NON_BROADCAST_LAC 0xfffe /* reserved, so no cell has it */

/*
 * Finds the five octets of the Old LAI in a request, or else the place for the IE, as an empty
 * `value`. False if the IE is there and faulty.
 */
static bool find_old_lai(struct gsgw_octets bssap, const struct gsgw_bssap_message *decoded,
                         struct gsgw_octets *value)
{
    struct gsgw_octets rest = gsgw_bssap_ies(bssap.at, bssap.length);
    *value = (struct gsgw_octets){NULL, 0};
    for (struct gsgw_bssap_ie ie; gsgw_bssap_next(&rest, &ie);) {
        if (value->at && ie.iei == GSGW_IE_LAI) {
            *value = (struct gsgw_octets){ie.value.at, LAI_LENGTH};
            return decoded->present & GSGW_IE_BIT(GSGW_IE_LAI);
        }
        if (!value->at && ie.iei == GSGW_IE_CLASSMARK1) /* the last mandatory IE (17.1.11) */
            value->at = rest.at;
    }
    return value->at && (!rest.length || rest.at[0] != GSGW_IE_LAI);
}

/* Writes the request's BSSAP+ anew. Returns its length, or 0 if it is to stay as it came. */
static size_t replace_old_lai(const struct node_pool *pool, struct gsgw_octets bssap,
                              uint8_t buffer[GSGW_SCCP_DATA_MAX])
{
    struct gsgw_bssap_message decoded;
    struct gsgw_octets old;
    if (gsgw_bssap_decode(bssap.at, bssap.length, GSGW_TO_VLR, &decoded).action !=
            GSGW_BSSAP_ACCEPT ||
        !find_old_lai(bssap, &decoded, &old))
        return 0;
    struct gsgw_lai lai = pool->non_broadcast_lai.present
                              ? pool->non_broadcast_lai.value
                              : (struct gsgw_lai){decoded.cgi.lai.plmn, NON_BROADCAST_LAC};
    size_t before = old.at - bssap.at;
    struct writer writer = writer_over(buffer, GSGW_SCCP_DATA_MAX);
    write_octets(&writer, bssap.at, before);
    if (!old.length) {
        write_u8(&writer, GSGW_IE_LAI);
        write_u8(&writer, LAI_LENGTH);
    }
    lai_coding.encode(&writer, &lai);
    write_octets(&writer, old.at + old.length, bssap.length - before - old.length);
    return writer_length(&writer);
}

/* Makes `message` carry other BSSAP+, with its payload in `buffer`. False if that does not fit. */
static bool replace_bssap(struct message *message, struct gsgw_octets bssap, uint8_t *buffer,
                          size_t size)
{
    struct gsgw_sccp_message sccp;
    if (message->flags & MESSAGE_RECODED) {
        struct writer writer = writer_over(buffer, size);
        write_octets(&writer, message->payload, message->gs_offset);
        write_octets(&writer, bssap.at, bssap.length);
        message->length = writer_length(&writer);
    } else if (gsgw_sccp_decode(message->payload, message->length, &sccp) == GSGW_SCCP_OK) {
        sccp.data = bssap;
        message->gs_offset = gsgw_sccp_data_offset(&sccp);
        message->length = gsgw_sccp_encode(&sccp, buffer, size);
    } else {
        return false;
    }
    message->payload = buffer;
    message->gs_length = bssap.length;
    return message->length;
}

SIDE_PATH void old_lai_send(struct partitions *partitions, const struct message *request)
{
    uint8_t bssap[GSGW_SCCP_DATA_MAX], payload[LINKS_COMPOSE_SIZE];
    struct message changed = *request;
    size_t length = 0;
    /* A mobile whose TMSI is that member's says by itself where it is registered (6.3). */
    if (vlr_pool_nri_owner(partitions, request) != request->target)
        length =
            replace_old_lai(&partitions->topology->pools[request->pool], bssap_of(request), bssap);
    if (!length ||
        !replace_bssap(&changed, (struct gsgw_octets){bssap, length}, payload, sizeof payload)) {
        partitions_send(partitions, request);
        return;
    }
    partitions_count(partitions, TRACKING_MOVED);
    partitions_send(partitions, &changed);
}
