#include "gateway/link/rewrite.h"

#include <gsgw/bssap.h>
#include <string.h>

#define HOP_COUNTER_OFFSET 2

#define TYPE_BIT(type) (1U << GSGW_BSSAP_##type)

/* The messages in which a node names itself (TS 29.018 clause 17). */
static const struct {
    uint32_t types;
    uint8_t iei;
} own_numbers[] = {
    [ROLE_SGSN] = {TYPE_BIT(UPLINK_TUNNEL_REQUEST) | TYPE_BIT(LOCATION_UPDATE_REQUEST) |
                       TYPE_BIT(GPRS_DETACH_INDICATION) | TYPE_BIT(IMSI_DETACH_INDICATION) |
                       TYPE_BIT(RESET_INDICATION) | TYPE_BIT(RESET_ACK),
                   GSGW_IE_SGSN_NUMBER},
    [ROLE_VLR] = {TYPE_BIT(PAGING_REQUEST) | TYPE_BIT(DOWNLINK_TUNNEL_REQUEST) |
                      TYPE_BIT(RESET_INDICATION) | TYPE_BIT(RESET_ACK),
                  GSGW_IE_VLR_NUMBER},
};

/* The pool that the message is to seem to come from, or NO_POOL. */
static pool_id pool_shown(const struct topology *topology, const struct message *message)
{
    if (!(message->flags & MESSAGE_GS_SSN) || message->source == NO_NODE)
        return NO_POOL;
    const struct node *source = &topology->nodes[message->source];
    return source->role == topology->nodes[message->target].role ? NO_POOL : source->pool;
}

static void show_pool(const struct links *links, const struct message *message, pool_id id,
                      struct rewrite *rewrite)
{
    const struct node_pool *pool = &links->topology->pools[id];
    rewrite->sccp.calling = title_octets(&links->pool_titles[id]);
    if (!(message->flags & MESSAGE_GS) || message->gs_type >= 32 ||
        !(own_numbers[pool->role].types >> message->gs_type & 1))
        return;
    rewrite->number_iei = own_numbers[pool->role].iei;
    rewrite->number = pool->number;
    struct gsgw_octets *data = &rewrite->sccp.data;
    data->length =
        gsgw_bssap_replaced_length(data->at, data->length, rewrite->number_iei, pool->number);
    data->at = NULL;
}

/* What a translation yields: the node's subsystem, if none was given, and not our point code. */
static __attribute__((noinline)) void complete_called(const struct topology *topology,
                                                      const struct message *message,
                                                      struct rewrite *rewrite)
{
    const struct node *target = &topology->nodes[message->target];
    struct gsgw_sccp_address called;
    gsgw_sccp_address_decode(topology->variant, rewrite->sccp.called, &called);
    if (message->pool != NO_POOL)
        called = gsgw_sccp_title_address(topology->variant, target->number, called.ssn);
    if (message->flags & MESSAGE_GS_SSN) {
        called.has_ssn = true;
        called.ssn = target->ssn;
    }
    called.point_code = target->point_code;
    size_t length = gsgw_sccp_address_encode(topology->variant, &called, rewrite->called,
                                             sizeof rewrite->called);
    if (length)
        rewrite->sccp.called = (struct gsgw_octets){rewrite->called, length};
}

static bool recode(const struct links *links, const struct message *message, pool_id shown,
                   struct rewrite *rewrite)
{
    struct gsgw_sccp_message *sccp = &rewrite->sccp;
    if (UNLIKELY(gsgw_sccp_decode(message->payload, message->length, sccp) != GSGW_SCCP_OK))
        return false;
    rewrite->recodes = true;
    rewrite->number_iei = 0;
    if (UNLIKELY(message->flags & MESSAGE_INCOMPLETE)) {
        complete_called(links->topology, message, rewrite);
        sccp->calling = address_with_origin(links->topology->variant, sccp->calling, message->opc,
                                            rewrite->calling);
    } else if (message->pool != NO_POOL) {
        sccp->called = title_octets(&links->node_titles[message->target]);
    }
    if (shown != NO_POOL)
        show_pool(links, message, shown, rewrite);
    rewrite->data.payload.length = gsgw_sccp_length(sccp);
    return rewrite->data.payload.length;
}

bool rewrite_plan(const struct links *links, const struct message *message, struct rewrite *rewrite)
{
    const struct topology *topology = links->topology;
    struct gsgw_m3ua_data *data = &rewrite->data;
    *data = (struct gsgw_m3ua_data){
        .payload.length = message->length,
        .opc = message->opc,
        .dpc = message->dpc,
        .si = message->si,
        .ni = message->ni,
        .priority = message->priority,
        .sls = message->sls,
    };
    rewrite->recodes = rewrite->lowers_hop_counter = false;
    if (UNLIKELY(message->flags & (MESSAGE_OWN | MESSAGE_RETRIEVED)))
        return true;

    bool translated = message->flags & MESSAGE_TRANSLATED;
    pool_id shown = pool_shown(topology, message);
    if (!translated && shown == NO_POOL)
        return true;

    data->opc = shown == NO_POOL ? topology->point_code : topology->pools[shown].point_code;
    data->dpc = topology->nodes[message->target].point_code;
    data->ni = topology->network_indicator;
    data->sls = selector_of(topology, message->flow);
    uint8_t type = message->payload[0];
    rewrite->lowers_hop_counter = translated && (type == GSGW_SCCP_XUDT || type == GSGW_SCCP_XUDTS);
    if (shown == NO_POOL && message->pool == NO_POOL && !(message->flags & MESSAGE_INCOMPLETE))
        return true;
    return recode(links, message, shown, rewrite);
}

void rewrite_write(const struct rewrite *rewrite, const struct message *message, uint8_t *payload)
{
    const struct gsgw_sccp_message *sccp = &rewrite->sccp;
    if (!rewrite->recodes) {
        memcpy(payload, message->payload, message->length);
    } else {
        gsgw_sccp_encode(sccp, payload, rewrite->data.payload.length);
        if (rewrite->number_iei)
            gsgw_bssap_replace_number(message->payload + message->gs_offset, message->gs_length,
                                      rewrite->number_iei, rewrite->number,
                                      payload + gsgw_sccp_data_offset(sccp), sccp->data.length);
    }
    if (UNLIKELY(rewrite->lowers_hop_counter))
        payload[HOP_COUNTER_OFFSET]--;
}
