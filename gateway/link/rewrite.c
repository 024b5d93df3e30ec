#include "gateway/link/rewrite.h"

#include <gsgw/bssap.h>

#include "gateway/codec/view.h"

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

pool_id links_pool_shown(const struct topology *topology, const struct message *message)
{
    if (!(message->flags & MESSAGE_GS_SSN) || message->source == NO_NODE)
        return NO_POOL;
    const struct node *source = &topology->nodes[message->source];
    bool shown = source->role != topology->nodes[message->target].role &&
                 shown_as_pool(topology, message->source, message->target);
    return shown ? source->pool : NO_POOL;
}

/* Puts the pool's title, and the length that the data will have with its number, into `parts`. */
static const struct node_pool *show_pool(const struct links *links, const struct message *message,
                                         pool_id id, struct gsgw_sccp_message *parts)
{
    const struct node_pool *pool = &links->topology->pools[id];
    parts->calling = title_octets(&links->pool_titles[id]);
    if (!(message->flags & MESSAGE_GS) || message->gs_type >= 32 ||
        !(own_numbers[pool->role].types >> message->gs_type & 1))
        return NULL;
    parts->data.length = gsgw_bssap_replaced_length(parts->data.at, parts->data.length,
                                                    own_numbers[pool->role].iei, pool->number);
    return pool;
}

static void write_numbered(const struct message *message, const struct node_pool *pool,
                           uint8_t *data, size_t length)
{
    gsgw_bssap_replace_number(message->payload + message->gs_offset, message->gs_length,
                              own_numbers[pool->role].iei, pool->number, data, length);
}

/* What a translation yields: the node's subsystem, if none was given, and not our point code. */
static struct gsgw_octets translated_address(const struct topology *topology,
                                             const struct message *message,
                                             struct gsgw_octets octets,
                                             uint8_t buffer[ADDRESS_SIZE])
{
    const struct node *target = &topology->nodes[message->target];
    struct gsgw_sccp_address called;
    gsgw_sccp_address_decode(topology->variant, octets, &called);
    if (message->pool != NO_POOL)
        called = gsgw_sccp_title_address(topology->variant, target->number, called.ssn);
    if (message->flags & MESSAGE_GS_SSN) {
        called.has_ssn = true;
        called.ssn = target->ssn;
    }
    called.point_code = target->point_code;
    size_t length = gsgw_sccp_address_encode(topology->variant, &called, buffer, ADDRESS_SIZE);
    return length ? (struct gsgw_octets){buffer, length} : octets;
}

/* Any message, by way of `links->recoded`. Returns its new length, or 0. */
static SIDE_PATH size_t recode(struct links *links, const struct message *message, pool_id shown)
{
    const struct topology *topology = links->topology;
    struct gsgw_sccp_message sccp;
    uint8_t called[ADDRESS_SIZE], calling[ADDRESS_SIZE];
    if (gsgw_sccp_decode(message->payload, message->length, &sccp) != GSGW_SCCP_OK)
        return 0;
    if (message->flags & MESSAGE_RECODED)
        sccp.data = (struct gsgw_octets){message->payload + message->gs_offset, message->gs_length};
    if (message->flags & MESSAGE_INCOMPLETE) {
        sccp.called = translated_address(topology, message, sccp.called, called);
        sccp.calling = address_with_origin(topology->variant, sccp.calling, message->opc, calling);
    } else if (message->pool != NO_POOL) {
        sccp.called = title_octets(&links->node_titles[message->target]);
    }
    const struct node_pool *named =
        shown == NO_POOL ? NULL : show_pool(links, message, shown, &sccp);
    if (named)
        sccp.data.at = NULL;
    size_t length = gsgw_sccp_encode(&sccp, links->recoded, sizeof links->recoded);
    if (length && named)
        write_numbered(message, named, links->recoded + gsgw_sccp_data_offset(&sccp),
                       sccp.data.length);
    return length;
}

/* False if SCCP cannot carry the result. */
static bool plan_recode(struct links *links, const struct message *message, pool_id shown,
                        struct rewrite *rewrite)
{
    rewrite->from = links->recoded;
    rewrite->data.payload.length = recode(links, message, shown);
    return rewrite->data.payload.length;
}

static bool plan_as_addressed(struct links *links, const struct message *message,
                              struct rewrite *rewrite)
{
    return LIKELY(!(message->flags & MESSAGE_RECODED)) ||
           plan_recode(links, message, NO_POOL, rewrite);
}

/* The usual change, to or from a pool, needs no decoding. Returns the new length, or 0. */
static size_t plan_splice(const struct links *links, const struct message *message, pool_id shown,
                          struct rewrite *rewrite)
{
    struct gsgw_sccp_message *parts = &rewrite->parts;
    const uint8_t *called = message->payload + UDT_FIRST_PART, *calling = called + 1 + called[0];
    rewrite->splices = true;
    parts->called = message->pool != NO_POOL ? title_octets(&links->node_titles[message->target])
                                             : (struct gsgw_octets){called + 1, called[0]};
    parts->calling = (struct gsgw_octets){calling + 1, calling[0]};
    parts->data = (struct gsgw_octets){message->payload + message->gs_offset, message->gs_length};
    if (shown != NO_POOL)
        rewrite->named = show_pool(links, message, shown, parts);
    size_t data_part = UDT_FIRST_PART + 1 + parts->called.length + 1 + parts->calling.length;
    if (UNLIKELY((data_part - UDT_DATA_POINTER) > UINT8_MAX || parts->data.length > UINT8_MAX))
        return 0;
    return data_part + 1 + parts->data.length;
}

bool rewrite_plan(struct links *links, const struct message *message, struct rewrite *rewrite)
{
    const struct topology *topology = links->topology;
    *rewrite = (struct rewrite){
        .data =
            {
                .payload.length = message->length,
                .opc = message->opc,
                .dpc = message->dpc,
                .si = message->si,
                .ni = message->ni,
                .priority = message->priority,
                .sls = message->sls,
            },
        .from = message->payload,
    };
    if (UNLIKELY(message->flags & (MESSAGE_OWN | MESSAGE_RETRIEVED)))
        return plan_as_addressed(links, message, rewrite);
    bool translated = message->flags & MESSAGE_TRANSLATED;
    pool_id shown = links_pool_shown(topology, message);
    if (!translated && shown == NO_POOL)
        return plan_as_addressed(links, message, rewrite);

    struct gsgw_m3ua_data *data = &rewrite->data;
    data->opc = shown == NO_POOL ? topology->point_code : topology->pools[shown].point_code;
    data->dpc = topology->nodes[message->target].point_code;
    data->ni = topology->network_indicator;
    data->sls = selector_of(topology, message->flow);
    if (LIKELY((message->flags & (MESSAGE_PLAIN_UDT | MESSAGE_INCOMPLETE)) == MESSAGE_PLAIN_UDT)) {
        if (shown != NO_POOL || message->pool != NO_POOL)
            data->payload.length = plan_splice(links, message, shown, rewrite);
        return data->payload.length;
    }
    rewrite->lowers_hop_counter = translated && has_hop_counter(message->payload[0]);
    if (shown != NO_POOL || message->pool != NO_POOL ||
        message->flags & (MESSAGE_INCOMPLETE | MESSAGE_RECODED))
        return plan_recode(links, message, shown, rewrite);
    return data->payload.length;
}

/* Sets a part's pointer and length, and returns where its octets go. */
static uint8_t *open_part(uint8_t *udt, size_t pointer, uint8_t *at, size_t length)
{
    udt[pointer] = at - udt - pointer;
    at[0] = length;
    return at + 1;
}

static void splice(const struct rewrite *rewrite, const struct message *message, uint8_t *udt)
{
    const struct gsgw_sccp_message *parts = &rewrite->parts;
    memcpy(udt, rewrite->from, UDT_CALLED_POINTER);
    uint8_t *at = open_part(udt, UDT_CALLED_POINTER, udt + UDT_FIRST_PART, parts->called.length);
    copy_short(at, parts->called.at, parts->called.length);
    at = open_part(udt, UDT_CALLING_POINTER, at + parts->called.length, parts->calling.length);
    copy_short(at, parts->calling.at, parts->calling.length);
    at = open_part(udt, UDT_DATA_POINTER, at + parts->calling.length, parts->data.length);
    if (rewrite->named)
        write_numbered(message, rewrite->named, at, parts->data.length);
    else
        copy_short(at, parts->data.at, parts->data.length);
}

void rewrite_write(const struct rewrite *rewrite, const struct message *message, uint8_t *payload)
{
    if (rewrite->splices) {
        splice(rewrite, message, payload);
        return;
    }
    memcpy(payload, rewrite->from, rewrite->data.payload.length);
    if (UNLIKELY(rewrite->lowers_hop_counter))
        payload[HOP_COUNTER_OFFSET]--;
}
