#include "bench/profile/wire.h"

#include <stdlib.h>

#define UNITDATA_SIZE (8 + 2 * GSGW_SCCP_ADDRESS_MAX + GSGW_SCCP_DATA_MAX)

static void set_name(struct name *name, enum gsgw_variant variant, uint8_t ssn, struct name value)
{
    struct gsgw_sccp_address address = gsgw_sccp_title_address(variant, value.number, ssn);
    *name = value;
    name->address_length =
        gsgw_sccp_address_encode(variant, &address, name->address, sizeof name->address);
}

bool wire_init(struct wire *wire, const struct topology *topology, const struct access *access)
{
    size_t nodes = topology->node_count;
    *wire =
        (struct wire){topology, access, calloc(nodes + topology->pool_count, sizeof *wire->names)};
    if (!wire->names)
        return false;
    for (const struct node *node = topology->nodes; node < topology->nodes + nodes; node++)
        set_name(&wire->names[node->id], topology->variant, node->ssn,
                 (struct name){.text = node->name,
                               .number = node->number,
                               .point_code = topology->point_code,
                               .members = &node->id,
                               .member_count = 1});
    for (size_t id = 0; id < topology->pool_count; id++) {
        const struct node_pool *pool = &topology->pools[id];
        set_name(&wire->names[nodes + id], topology->variant, pool->ssn,
                 (struct name){.text = pool->name,
                               .number = pool->number,
                               .point_code = pool->point_code,
                               .pool = pool,
                               .members = pool->members,
                               .member_count = pool->member_count});
    }
    return true;
}

void wire_destroy(struct wire *wire)
{
    free(wire->names);
}

name_id wire_named(const struct wire *wire, gsgw_digits number, node_id viewer)
{
    struct owner owner = topology_by_number(wire->topology, number);
    if (owner.pool == NO_POOL)
        return owner.node == NO_NODE ? NO_NAME : owner.node;
    const bool *shown_to = wire->topology->pools[owner.pool].shown_to;
    bool hidden = shown_to && !shown_to[viewer] && owner.node != NO_NODE;
    return hidden ? owner.node : wire->topology->node_count + owner.pool;
}

static struct gsgw_sccp_message unitdata_of(const struct name *called, const struct name *calling,
                                            struct gsgw_octets bssap)
{
    return (struct gsgw_sccp_message){.type = GSGW_SCCP_UDT,
                                      .called = {called->address, called->address_length},
                                      .calling = {calling->address, calling->address_length},
                                      .data = bssap};
}

static uint32_t value_of(uint64_t parameter)
{
    return (uint32_t)be64toh(parameter);
}

bool wire_send(const struct wire *wire, node_id source, name_id to, gsgw_digits imsi,
               struct gsgw_octets bssap)
{
    const struct station *station = &wire->access->stations[source];
    const struct sender *sender = &wire->access->sender;
    uint64_t spread = mix64(imsi);
    const struct way *way = &station->ways[scale_u32(spread >> 32, station->way_count)];
    struct context context = station->doors[way->door].context;

    struct gsgw_sccp_message unitdata = unitdata_of(&wire->names[to], &wire->names[source], bssap);
    struct gsgw_m3ua_data data = {
        .payload.length = gsgw_sccp_length(&unitdata),
        .opc = wire->topology->nodes[source].point_code,
        .dpc = wire->names[to].point_code,
        .si = GSGW_M3UA_SI_SCCP,
        .ni = wire->topology->network_indicator,
        .sls = spread & 15,
        .has_network_appearance = context.appearance != 0,
        .network_appearance = value_of(context.appearance),
        .has_routing_context = context.routing_context != 0,
        .routing_context = value_of(context.routing_context),
    };
    uint16_t stream = way->first_stream + (data.sls * way->streams >> 4);
    uint8_t *out =
        sender->reserve(sender->context, way->link, stream, gsgw_m3ua_data_length(&data));
    if (UNLIKELY(!out))
        return false;
    gsgw_sccp_encode(&unitdata, gsgw_m3ua_data_frame(&data, out), data.payload.length);
    sender->commit(sender->context, way->link);
    return true;
}

static bool is_parameter(uint64_t parameter, bool present, uint32_t value)
{
    return present == (parameter != 0) && value == value_of(parameter);
}

static node_id receiver_of(const struct wire *wire, link_id link, const struct gsgw_m3ua_data *data)
{
    node_id node = topology_by_point_code(wire->topology, data->dpc).node;
    const struct door *door = node == NO_NODE ? NULL : access_door(wire->access, node, link);
    bool right = door &&
                 is_parameter(door->context.appearance, data->has_network_appearance,
                              data->network_appearance) &&
                 is_parameter(door->context.routing_context, data->has_routing_context,
                              data->routing_context);
    return right ? node : NO_NODE;
}

/* Real equipment may call itself by a point code, or only by its label. */
static name_id caller_of(const struct wire *wire, const struct delivery *delivery,
                         const struct gsgw_sccp_address *calling)
{
    name_id name = wire_named(wire, calling->digits, delivery->receiver);
    if (LIKELY(name != NO_NAME))
        return name;
    uint32_t point_code = calling->has_point_code ? calling->point_code : delivery->data.opc;
    node_id node = topology_by_point_code(wire->topology, point_code).node;
    return node == NO_NODE ? NO_NAME : node;
}

enum wire_reading wire_read(const struct wire *wire, link_id link, struct gsgw_octets m3ua,
                            struct delivery *delivery)
{
    struct gsgw_m3ua_data *data = &delivery->data;
    struct gsgw_sccp_message *unitdata = &delivery->unitdata;
    struct gsgw_sccp_address calling;
    delivery->link = link;
    if (gsgw_m3ua_data_decode(m3ua.at, m3ua.length, data) != GSGW_M3UA_OK ||
        gsgw_sccp_decode(data->payload.at, data->payload.length, unitdata) != GSGW_SCCP_OK ||
        !gsgw_sccp_address_decode(wire->topology->variant, unitdata->calling, &calling) ||
        unitdata->data.length == 0)
        return WIRE_UNREADABLE;
    if (UNLIKELY(calling.ssn == GSGW_SCCP_SSN_MANAGEMENT))
        return WIRE_MANAGEMENT;

    delivery->receiver = receiver_of(wire, link, data);
    delivery->from = delivery->receiver == NO_NODE ? NO_NAME : caller_of(wire, delivery, &calling);
    delivery->imsi = 0;
    gsgw_bssap_imsi(unitdata->data.at, unitdata->data.length, &delivery->imsi);
    return WIRE_BSSAP;
}

bool wire_carries(const struct wire *wire, const struct delivery *delivery, name_id from,
                  struct gsgw_octets bssap)
{
    const struct gsgw_m3ua_data *data = &delivery->data;
    struct gsgw_sccp_message unitdata =
        unitdata_of(&wire->names[delivery->receiver], &wire->names[from], bssap);
    uint8_t expected[UNITDATA_SIZE];
    return data->opc == wire->names[from].point_code && data->si == GSGW_M3UA_SI_SCCP &&
           data->ni == wire->topology->network_indicator && data->priority == 0 &&
           gsgw_sccp_encode(&unitdata, expected, sizeof expected) == data->payload.length &&
           memcmp(expected, data->payload.at, data->payload.length) == 0;
}

struct gsgw_octets wire_as_seen(const struct wire *wire, node_id source, node_id viewer,
                                struct gsgw_octets bssap, uint8_t buffer[WIRE_BSSAP_SIZE])
{
    const struct name *name = &wire->names[wire_seen(wire, source, viewer)];
    struct gsgw_octets number;
    if (!name->pool ||
        !gsgw_bssap_find(bssap.at, bssap.length,
                         name->pool->role == ROLE_VLR ? GSGW_IE_VLR_NUMBER : GSGW_IE_SGSN_NUMBER,
                         &number))
        return bssap;

    /* The IE's length octet, then its value: the type of number, and the digits. */
    size_t digits_at = number.at + 1 - bssap.at, rest_at = digits_at + number.length - 1;
    memcpy(buffer, bssap.at, digits_at);
    size_t digits = gsgw_digits_to_tbcd(name->number, buffer + digits_at);
    buffer[digits_at - 2] = 1 + digits;
    memcpy(buffer + digits_at + digits, bssap.at + rest_at, bssap.length - rest_at);
    return (struct gsgw_octets){buffer, digits_at + digits + bssap.length - rest_at};
}
