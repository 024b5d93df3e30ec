#include "gateway/link/changeover.h"

#include <string.h>

#include "gateway/link/address.h"
#include "gateway/link/reading.h"
#include "gateway/link/routes.h"

struct retrieval {
    struct links *links;
    struct fifo unsent; /* an empty record stands for a message that is not to be sent again */
};

/* Management belongs to the connection that has ended. */
static void collect(void *context, const uint8_t *message, size_t length)
{
    struct retrieval *retrieval = context;
    if (gsgw_m3ua_type_of(message, length) != GSGW_M3UA_DATA)
        length = 0;
    void *copy = fifo_push(&retrieval->unsent, &retrieval->links->blocks, length);
    if (copy)
        memcpy(copy, message, length);
    else if (length)
        count_drop(retrieval->links, DROP_NO_MEMORY);
}

/* For a return, and for the choice of lane. What left in a pool's name has no known source. */
static node_id original_source(const struct topology *topology, const struct reading *reading,
                               const struct message *message)
{
    struct owner owner = topology_by_point_code(topology, message->opc);
    struct gsgw_sccp_address calling;
    if (owner.node != NO_NODE || reading->result != GSGW_SCCP_OK ||
        !gsgw_sccp_address_decode(topology->variant, reading->sccp.calling, &calling))
        return owner.node;
    owner = address_owner(topology, &calling);
    if (owner.pool != NO_POOL && pool_is_shown(topology, owner.pool, message->target))
        return NO_NODE;
    return owner.node == NO_NODE && calling.has_point_code
               ? topology_by_point_code(topology, calling.point_code).node
               : owner.node;
}

/* Puts DATA that we had queued back into the slot that it had. False if it is not for a node. */
static bool reread(const struct links *links, const struct gsgw_m3ua_data *data,
                   struct message *message)
{
    const struct topology *topology = links->topology;
    read_label(data, NO_LINK, message);
    message->target = topology_by_point_code(topology, data->dpc).node;
    if (message->target == NO_NODE || !links->destinations[message->target].node)
        return false;

    struct reading reading;
    read_payload(topology->variant, message, &reading);
    read_flow(&reading, topology->nodes[message->target].ssn, message);
    message->flags |= MESSAGE_RETRIEVED;
    message->source = original_source(topology, &reading, message);

    bool own_label = data->opc == topology->point_code ||
                     topology_by_point_code(topology, data->opc).pool != NO_POOL;
    if (own_label && !(message->flags & MESSAGE_HAS_IMSI))
        message->flow = data->sls;
    if (own_label && message->flags & MESSAGE_GS_SSN && message->source != NO_NODE &&
        shown_as_pool(topology, message->target, message->source))
        message->pool = topology->nodes[message->target].pool;
    if (own_label || message->source == NO_NODE) {
        message->flags |= MESSAGE_TRANSLATED;
        return true;
    }
    link_set_id from = topology->nodes[message->source].routes[0].link_set;
    message->link = topology->link_sets[from].first_link;
    return true;
}

/* `number` counts the link's messages up to this one. */
static void reroute(struct links *links, link_id link, uint64_t number, struct gsgw_octets octets)
{
    struct gsgw_m3ua_data data;
    struct message message;
    if (gsgw_m3ua_data_decode(octets.at, octets.length, &data) != GSGW_M3UA_OK ||
        !reread(links, &data, &message)) {
        count_drop(links, DROP_NO_ROUTE); /* a reload has removed its node */
        return;
    }
    const struct link_traffic *traffic = &links->traffic[link];
    const struct route_state *route = routes_via(links, message.target, traffic->set);
    bool copied_elsewhere = route && route->broadcasts && number > traffic->sole_until;
    if (!copied_elsewhere)
        lane_retrieve(links, routes_lane(links, &links->destinations[message.target], &message),
                      &message);
}

void changeover(struct links *links, link_id link, nanos now)
{
    struct retrieval retrieval = {.links = links};
    links->sender.retrieve(links->sender.context, link, collect, &retrieval);

    uint64_t queued = aspm_queued(links->traffic[link].set->aspm, link);
    while (retrieval.unsent.count) {
        struct gsgw_octets octets;
        octets.at = fifo_front(&retrieval.unsent, &octets.length);
        if (octets.length)
            reroute(links, link, queued - retrieval.unsent.count + 1, octets);
        fifo_pop(&retrieval.unsent, &links->blocks);
    }
    lane_restore(links, now);
}
