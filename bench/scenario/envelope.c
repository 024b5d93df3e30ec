#include "bench/scenario/envelope.h"

#include <gsgw/draft.h>

static struct gsgw_octets address_of(const struct topology *topology, bool by_title,
                                     gsgw_digits number, uint32_t point_code, uint8_t ssn,
                                     uint8_t octets[GSGW_SCCP_ADDRESS_MAX])
{
    enum gsgw_variant variant = topology->variant;
    struct gsgw_sccp_address address = by_title
                                           ? gsgw_sccp_title_address(variant, number, ssn)
                                           : gsgw_sccp_subsystem_address(variant, point_code, ssn);
    return (struct gsgw_octets){
        octets, gsgw_sccp_address_encode(variant, &address, octets, GSGW_SCCP_ADDRESS_MAX)};
}

/* A pool is always called by its title. */
static size_t wrap_in_sccp(const struct topology *topology, enum addressing addressing,
                           const struct node *source, gsgw_digits to, struct gsgw_octets message,
                           uint8_t *sccp, uint32_t *dpc)
{
    struct owner owner = topology_by_number(topology, to);
    if (owner.node == NO_NODE && owner.pool == NO_POOL)
        return 0;
    bool pooled = owner.pool != NO_POOL, by_title = pooled || addressing == BY_GLOBAL_TITLE;
    uint8_t called[GSGW_SCCP_ADDRESS_MAX], calling[GSGW_SCCP_ADDRESS_MAX];
    uint8_t ssn = pooled ? topology->pools[owner.pool].ssn : topology->nodes[owner.node].ssn;
    *dpc = by_title ? topology->point_code : topology->nodes[owner.node].point_code;
    bool draft = source->dialect == DIALECT_GSM0918_DRAFT; /* which calls from its title (11.2) */
    struct gsgw_sccp_message unitdata = {
        .type = GSGW_SCCP_UDT,
        .protocol_class = GSGW_SCCP_RETURN_ON_ERROR,
        .called = address_of(topology, by_title, to, *dpc, ssn, called),
        .calling = address_of(topology, by_title || draft, source->number, source->point_code,
                              source->ssn, calling),
        .data = message,
    };
    if (draft && message.length)
        unitdata.protocol_class |= gsgw_draft_sccp_class(message.at[0]);
    return gsgw_sccp_encode(&unitdata, sccp, ENVELOPE_MAX);
}

bool envelope_seal(const struct access *access, enum addressing addressing, node_id source,
                   gsgw_digits to, gsgw_digits imsi, struct gsgw_octets message,
                   struct envelope *envelope)
{
    const struct topology *topology = access->topology;
    const struct node *node = &topology->nodes[source];
    const struct station *station = &access->stations[source];
    if (station->way_count == 0)
        return false;
    uint64_t spread = mix64(imsi);
    const struct way *way = &station->ways[(spread >> 32) % station->way_count];
    const struct server *server = &topology->servers[node->routes[way->door].server];
    struct optional_u32 appearance = topology->link_sets[server->link_set].network_appearance;
    uint8_t sccp[ENVELOPE_MAX];
    struct gsgw_m3ua_data data = {
        .opc = node->point_code,
        .si = GSGW_M3UA_SI_SCCP,
        .ni = topology->network_indicator,
        .sls = spread & 0xf,
        .has_network_appearance = appearance.present,
        .network_appearance = appearance.value,
        .has_routing_context = server->routing_context.present,
        .routing_context = server->routing_context.value,
    };
    size_t length = wrap_in_sccp(topology, addressing, node, to, message, sccp, &data.dpc);
    data.payload = (struct gsgw_octets){sccp, length};
    envelope->link = way->link;
    envelope->stream = way->first_stream + data.sls % way->streams;
    envelope->length = gsgw_m3ua_data_encode(&data, envelope->octets, sizeof envelope->octets);
    return length && envelope->length;
}

bool envelope_send(const struct access *access, const struct envelope *envelope)
{
    const struct sender *sender = &access->sender;
    uint8_t *out =
        sender->reserve(sender->context, envelope->link, envelope->stream, envelope->length);
    if (!out)
        return false;
    memcpy(out, envelope->octets, envelope->length);
    sender->commit(sender->context, envelope->link);
    return true;
}

static gsgw_digits number_of(const struct topology *topology,
                             const struct gsgw_sccp_address *calling, uint32_t opc)
{
    if (calling->title_format)
        return calling->digits;
    struct owner owner =
        topology_by_point_code(topology, calling->has_point_code ? calling->point_code : opc);
    if (owner.pool != NO_POOL)
        return topology->pools[owner.pool].number;
    return owner.node == NO_NODE ? GSGW_DIGITS_EMPTY : topology->nodes[owner.node].number;
}

enum contents_kind envelope_open(const struct access *access, const struct arrival *arrival,
                                 struct contents *contents)
{
    const struct topology *topology = access->topology;
    struct gsgw_m3ua_data data;
    struct gsgw_sccp_message unitdata;
    struct gsgw_sccp_address called, calling;
    if (gsgw_m3ua_data_decode(arrival->octets, arrival->length, &data) != GSGW_M3UA_OK ||
        gsgw_sccp_decode(data.payload.at, data.payload.length, &unitdata) != GSGW_SCCP_OK ||
        !gsgw_sccp_address_decode(topology->variant, unitdata.called, &called) ||
        !gsgw_sccp_address_decode(topology->variant, unitdata.calling, &calling))
        return CONTENTS_MALFORMED;
    *contents = (struct contents){.node = topology_by_point_code(topology, data.dpc).node,
                                  .from = number_of(topology, &calling, data.opc),
                                  .message = unitdata.data};
    if (called.ssn == GSGW_SCCP_SSN_MANAGEMENT)
        return CONTENTS_MANAGEMENT;
    if (unitdata.type == GSGW_SCCP_UDTS || unitdata.type == GSGW_SCCP_XUDTS) {
        contents->return_cause = unitdata.return_cause;
        return CONTENTS_RETURNED;
    }
    if (contents->node == NO_NODE || !access_door(access, contents->node, arrival->link))
        return CONTENTS_MISROUTED;
    const struct node *node = &topology->nodes[contents->node];
    return called.ssn == node->ssn && (!called.title_format || called.digits == node->number)
               ? CONTENTS_GS
               : CONTENTS_MISROUTED;
}
