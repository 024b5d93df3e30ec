#include "tests/fuzz/station.h"

static const struct link_set *set_of(link_id link)
{
    return &station.topology->link_sets[station.topology->links[link].link_set];
}

link_id link_of(node_id node)
{
    const struct topology *topology = station.topology;
    return topology->link_sets[topology->nodes[node].routes[0].link_set].first_link;
}

static void send_management(link_id link, uint16_t type)
{
    uint8_t m3ua[32];
    struct gsgw_m3ua_builder builder;
    gsgw_m3ua_begin(&builder, m3ua, sizeof m3ua, type);
    if (type == GSGW_M3UA_DAVA)
        gsgw_m3ua_put_u32(&builder, GSGW_M3UA_TAG_AFFECTED_POINT_CODE, 14 << 24);
    station_receive(link, 0, (struct gsgw_octets){m3ua, gsgw_m3ua_finish(&builder)});
}

void peer_brings_up(link_id link)
{
    enum m3ua_role role = set_of(link)->role;
    if (role != M3UA_ROLE_ASP) {
        send_management(link, GSGW_M3UA_ASPUP);
        send_management(link, GSGW_M3UA_ASPAC);
    }
    if (role == M3UA_ROLE_SG)
        return;
    send_management(link, GSGW_M3UA_ASPUP_ACK);
    send_management(link, GSGW_M3UA_ASPAC_ACK);
    send_management(link, GSGW_M3UA_DAVA);
}

static uint32_t point_code_of(party_id party)
{
    const struct node_pool *pool = party_get(station.topology, party).pool;
    return pool ? pool->point_code : station.topology->nodes[party].point_code;
}

static struct gsgw_octets address_of(party_id id, bool by_title,
                                     uint8_t buffer[GSGW_SCCP_ADDRESS_MAX])
{
    enum gsgw_variant variant = station.topology->variant;
    struct party party = party_get(station.topology, id);
    struct gsgw_sccp_address address =
        by_title ? gsgw_sccp_title_address(variant, party.number, party.ssn)
                 : gsgw_sccp_subsystem_address(variant, point_code_of(id), party.ssn);
    return (struct gsgw_octets){
        buffer, gsgw_sccp_address_encode(variant, &address, buffer, GSGW_SCCP_ADDRESS_MAX)};
}

size_t peer_encode_sccp(node_id from, party_id to, bool by_title, struct gsgw_sccp_message sccp,
                        uint8_t buffer[PEER_ROOM])
{
    uint8_t called[GSGW_SCCP_ADDRESS_MAX], calling[GSGW_SCCP_ADDRESS_MAX];
    sccp.called = address_of(to, by_title, called);
    sccp.calling = address_of(from, by_title, calling);
    return gsgw_sccp_encode(&sccp, buffer, PEER_ROOM);
}

size_t peer_encode_data(node_id from, party_id to, bool by_title, struct gsgw_octets sccp,
                        uint8_t buffer[PEER_ROOM])
{
    const struct topology *topology = station.topology;
    struct optional_u32 context =
        topology->servers[topology->nodes[from].routes[0].server].routing_context;
    struct gsgw_m3ua_data data = {
        .has_routing_context = context.present,
        .routing_context = context.value,
        .payload = sccp,
        .opc = point_code_of(from),
        .dpc = by_title ? topology->point_code : point_code_of(to),
        .si = GSGW_M3UA_SI_SCCP,
        .ni = topology->network_indicator,
    };
    return gsgw_m3ua_data_encode(&data, buffer, PEER_ROOM);
}

uint8_t gs_step(node_id from, party_id to, bool by_title)
{
    return (from * PARTIES + to) * 2 + by_title;
}

void peer_sends_sccp(uint8_t kind, struct gsgw_octets sccp)
{
    uint8_t m3ua[PEER_ROOM];
    node_id from = kind % GS_STEP_KINDS / 2 / PARTIES;
    size_t length = peer_encode_data(from, kind / 2 % PARTIES, kind % 2, sccp, m3ua);
    station_receive(link_of(from), 1, (struct gsgw_octets){m3ua, length});
}

void peer_sends_gs(uint8_t kind, struct gsgw_octets gs)
{
    uint8_t sccp[PEER_ROOM];
    struct gsgw_sccp_message message = {.type =
                                            kind < GS_STEP_KINDS ? GSGW_SCCP_UDT : GSGW_SCCP_XUDT,
                                        .protocol_class = GSGW_SCCP_RETURN_ON_ERROR,
                                        .hop_counter = GSGW_SCCP_HOP_COUNTER_MAX,
                                        .data = gs};
    size_t length = peer_encode_sccp(kind % GS_STEP_KINDS / 2 / PARTIES, kind / 2 % PARTIES,
                                     kind % 2, message, sccp);
    peer_sends_sccp(kind, (struct gsgw_octets){sccp, length});
}
