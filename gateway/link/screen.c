#include "gateway/link/screen.h"

#include "gateway/link/address.h"

static bool is_foreign(const struct topology *topology, node_id node, link_set_id link_set)
{
    return node != NO_NODE && !topology_routes_via(topology, node, link_set);
}

screen_verdict screen_attribute(const struct topology *topology, link_set_id link_set, uint32_t opc,
                                const struct gsgw_sccp_address *calling, node_id *source)
{
    struct owner origin = topology_by_point_code(topology, opc);
    if (opc == topology->point_code || origin.pool != NO_POOL)
        return "its OPC is the gateway's own";
    if (is_foreign(topology, origin.node, link_set))
        return "its OPC is that of a node of another link set";
    *source = origin.node;
    if (!calling)
        return NULL;

    node_id by_point_code = calling->has_point_code
                                ? topology_by_point_code(topology, calling->point_code).node
                                : NO_NODE;
    if (is_foreign(topology, by_point_code, link_set))
        return "its calling party has the point code of a node of another link set";
    if (by_point_code != NO_NODE)
        *source = by_point_code;

    /* Any member may call itself by its pool's number, even if that is another member's too. */
    struct owner caller = address_owner(topology, calling);
    if (caller.pool != NO_POOL && *source != NO_NODE &&
        topology->nodes[*source].pool == caller.pool)
        return NULL;
    if (caller.node == NO_NODE)
        return caller.pool == NO_POOL ? NULL : "its calling party is a pool that it is not in";
    if (is_foreign(topology, caller.node, link_set))
        return "its calling party is a node of another link set";
    *source = caller.node;
    return NULL;
}
