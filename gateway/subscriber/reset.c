#include "gateway/subscriber/reset.h"

#include <gsgw/bssap.h>

static bool is_valid(const struct topology *topology, const struct message *message, uint8_t type)
{
    if (LIKELY(message->gs_type != type) ||
        (message->flags & (MESSAGE_GS | MESSAGE_OWN)) != MESSAGE_GS)
        return false;
    bool from_sgsn = topology->nodes[message->source].role == ROLE_SGSN;
    struct gsgw_bssap_message decoded;
    struct gsgw_bssap_verdict verdict =
        gsgw_bssap_decode(message->payload + message->gs_offset, message->gs_length,
                          from_sgsn ? GSGW_TO_VLR : GSGW_TO_SGSN, &decoded);
    return verdict.action == GSGW_BSSAP_ACCEPT;
}

bool reset_is_indication(const struct topology *topology, const struct message *message)
{
    return is_valid(topology, message, GSGW_BSSAP_RESET_INDICATION);
}

size_t reset_audience(const struct topology *topology, const struct message *message,
                      const node_id **nodes)
{
    if (!reset_is_indication(topology, message) &&
        !is_valid(topology, message, GSGW_BSSAP_RESET_ACK))
        return 0;
    if (message->target != NO_NODE) {
        *nodes = &message->target;
        return 1;
    }
    *nodes = topology->pools[message->pool].members;
    return topology->pools[message->pool].member_count;
}
