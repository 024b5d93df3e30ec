/* The shortcuts of the way in and out are held against what the plain decoders say. */
#include <gsgw/draft.h>

#include "bench/emulation/moved.h"
#include "gateway/link/glimpse.h"
#include "tests/fuzz/station.h"

#define LAI_VALUE_SIZE 5
#define LAI_IE_SIZE (2 + LAI_VALUE_SIZE)

static struct gsgw_octets payload_of(const struct message *message)
{
    return (struct gsgw_octets){message->payload, message->length};
}

static struct gsgw_octets gs_of(const struct message *message)
{
    return (struct gsgw_octets){message->payload + message->gs_offset, message->gs_length};
}

static struct gsgw_sccp_message sccp_of(struct gsgw_octets payload)
{
    struct gsgw_sccp_message sccp;
    REQUIRE(gsgw_sccp_decode(payload.at, payload.length, &sccp) == GSGW_SCCP_OK);
    return sccp;
}

void check_arrival(const struct message *message, struct gsgw_octets m3ua)
{
    const struct topology *topology = station.topology;
    REQUIRE(lies_inside(payload_of(message), m3ua));
    REQUIRE((message->target == NO_NODE) == (message->pool != NO_POOL));
    REQUIRE(
        message->source == NO_NODE ||
        topology_routes_via(topology, message->source, topology->links[message->link].link_set));
    REQUIRE(lies_inside(glimpse_of(topology, message).gs, m3ua));
    if (!(message->flags & MESSAGE_GS))
        return;
    struct gsgw_octets data = sccp_of(payload_of(message)).data;
    REQUIRE(data.length && data.at == gs_of(message).at && data.length == message->gs_length);
    gsgw_digits imsi;
    bool has_imsi = gsgw_bssap_imsi(data.at, data.length, &imsi);
    REQUIRE(has_imsi == !!(message->flags & MESSAGE_HAS_IMSI));
    REQUIRE(!has_imsi || (imsi == message->imsi && message->flow == mix64(imsi)));
}

/* Whether all but `span` neighbouring octets of `longer` are those of `shorter`, in order. */
static bool differ_within(struct gsgw_octets shorter, struct gsgw_octets longer, size_t span)
{
    size_t head = 0;
    while (head < shorter.length && shorter.at[head] == longer.at[head])
        head++;
    size_t tail = longer.length - min_u64(head + span, longer.length);
    return !memcmp(shorter.at + shorter.length - tail, longer.at + longer.length - tail, tail);
}

static struct gsgw_bssap_message valid_update(struct gsgw_octets gs)
{
    struct gsgw_bssap_message update;
    REQUIRE(gsgw_bssap_decode(gs.at, gs.length, GSGW_TO_VLR, &update).action == GSGW_BSSAP_ACCEPT);
    return update;
}

void check_update(const struct message *came, const struct message *left)
{
    struct gsgw_octets before = gs_of(came), after = gs_of(left);
    if (same_octets(before, after))
        return;
    REQUIRE(came->pool != NO_POOL && lies_inside(after, payload_of(left)));
    struct gsgw_bssap_message old = valid_update(before), new = valid_update(after);
    bool had_one = old.present & GSGW_IE_BIT(GSGW_IE_LAI);
    REQUIRE(new.present == (old.present | GSGW_IE_BIT(GSGW_IE_LAI)));
    REQUIRE(after.length == before.length + (had_one ? 0 : LAI_IE_SIZE));
    REQUIRE(differ_within(before, after, had_one ? LAI_VALUE_SIZE : LAI_IE_SIZE));

    const struct node_pool *pool = &station.topology->pools[came->pool];
    struct gsgw_lai wanted = pool->non_broadcast_lai.present
                                 ? pool->non_broadcast_lai.value
                                 : (struct gsgw_lai){old.cgi.lai.plmn, NON_BROADCAST_LAC};
    REQUIRE(wanted.lac == new.lai.lac &&wanted.plmn.mcc == new.lai.plmn.mcc &&wanted.plmn.mnc ==
            new.lai.plmn.mnc);
    if (left->flags & MESSAGE_RECODED)
        return;
    struct gsgw_sccp_message first = sccp_of(payload_of(came)), second = sccp_of(payload_of(left));
    REQUIRE(second.data.at == after.at && second.data.length == after.length);
    REQUIRE(second.type == first.type && second.protocol_class == first.protocol_class);
    REQUIRE(same_octets(second.called, first.called) && same_octets(second.calling, first.calling));
    REQUIRE(same_octets(second.optional, first.optional));
}

/* Only its number may change, and only to the pool's. */
static void check_pool_shown(const struct node_pool *pool, struct gsgw_octets gs,
                             const struct gsgw_sccp_message *left)
{
    uint8_t expected[PEER_ROOM];
    struct gsgw_sccp_address calling;
    REQUIRE(gsgw_sccp_address_decode(station.topology->variant, left->calling, &calling));
    REQUIRE(calling.digits == pool->number);
    uint8_t iei = pool->role == ROLE_SGSN ? GSGW_IE_SGSN_NUMBER : GSGW_IE_VLR_NUMBER;
    size_t length =
        gsgw_bssap_replace_number(gs.at, gs.length, iei, pool->number, expected, sizeof expected);
    REQUIRE(same_octets(left->data, gs) ||
            same_octets(left->data, (struct gsgw_octets){expected, length}));
}

/* What the gateway has put into another dialect is valid there. */
static void check_translation(const struct message *message, struct gsgw_octets gs)
{
    const struct node *nodes = station.topology->nodes, *target = &nodes[message->target];
    if (message->source == NO_NODE || nodes[message->source].dialect == target->dialect)
        return;
    enum gsgw_bssap_direction direction = target->role == ROLE_VLR ? GSGW_TO_VLR : GSGW_TO_SGSN;
    struct gsgw_bssap_message standard;
    struct gsgw_draft_message draft;
    struct gsgw_bssap_verdict verdict =
        target->dialect == DIALECT_TS29018
            ? gsgw_bssap_decode(gs.at, gs.length, direction, &standard)
            : gsgw_draft_decode(gs.at, gs.length, direction, &draft);
    REQUIRE(verdict.action == GSGW_BSSAP_ACCEPT);
}

void check_departure(const struct message *message, const struct gsgw_m3ua_data *data)
{
    const struct topology *topology = station.topology;
    pool_id shown = message->flags & MESSAGE_OWN ? NO_POOL : links_pool_shown(topology, message);
    if (!(message->flags & (MESSAGE_TRANSLATED | MESSAGE_RECODED)) && shown == NO_POOL) {
        REQUIRE(same_octets(data->payload, payload_of(message)));
        REQUIRE(data->opc == message->opc && data->dpc == message->dpc && data->si == message->si);
        return;
    }
    struct gsgw_sccp_message came = sccp_of(payload_of(message)), left = sccp_of(data->payload);
    struct gsgw_octets gs = message->flags & MESSAGE_RECODED ? gs_of(message) : came.data;
    REQUIRE(data->dpc == topology->nodes[message->target].point_code);
    REQUIRE(left.type == came.type && same_octets(left.optional, came.optional));
    if (shown != NO_POOL)
        check_pool_shown(&topology->pools[shown], gs, &left);
    else
        REQUIRE(same_octets(left.data, gs));
    if (message->flags & MESSAGE_RECODED)
        check_translation(message, left.data);
}
