#include "gateway/daemon/ha/cut_nodes.h"

/* A peer in no port's subnet may be behind any next hop. */
static bool is_cut_on_dpdk(const struct plan *plan, const struct inspection *found,
                           const struct ip_address *peer)
{
    unsigned neighbours[2] = {0}, routers[2] = {0}; /* on ports that are up, and down */
    for (size_t i = 0; i < plan->port_count; i++) {
        const struct plan_port *port = &plan->ports[i];
        bool is_down = i < INSPECTION_PORTS_MAX && found->ports_down >> i & 1;
        for (size_t j = 0; j < port->address_count; j++) {
            const struct plan_address *own = &port->addresses[j];
            neighbours[is_down] += ip_same_subnet(&own->address, peer, own->prefix);
            routers[is_down] += own->has_next_hop && ip_is_v4(&own->address) == ip_is_v4(peer);
        }
    }
    return !neighbours[false] && (neighbours[true] || (routers[true] && !routers[false]));
}

static bool is_cut_on_sockets(const struct inspection *found, const struct ip_address *peer)
{
    char interface[IF_NAMESIZE] = "";
    if (!host_find_interface(peer, interface)) {
        struct ip_address own;
        enum host_route route = host_find_source(peer, &own);
        if (route != HOST_ROUTE_FOUND)
            return route == HOST_ROUTE_NONE;
        host_find_interface(&own, interface);
    }
    for (size_t i = 0; i < found->fault_count; i++)
        if (strcmp(found->faults[i].name, interface) == 0)
            return true;
    return false;
}

static bool may_use(const struct plan *plan, const struct plan_link *link, bool dpdk)
{
    if (link->dials)
        return (link->transport == TRANSPORT_DPDK) == dpdk;
    for (size_t i = 0; i < plan->listener_count; i++)
        if ((plan->listeners[i].transport == TRANSPORT_DPDK) == dpdk)
            return true;
    return false;
}

static bool link_has_path(const struct plan *plan, const struct inspection *found,
                          const struct plan_link *link)
{
    const struct ip_list *peers = &link->remote;
    for (const struct ip_address *peer = peers->at; peer < peers->at + peers->count; peer++)
        if (ip_is_any(peer) || (may_use(plan, link, true) && !is_cut_on_dpdk(plan, found, peer)) ||
            (may_use(plan, link, false) && !is_cut_on_sockets(found, peer)))
            return true;
    return !peers->count;
}

static bool node_has_path(const struct topology *topology, const struct plan *plan,
                          const struct inspection *found, const struct node *node)
{
    for (size_t i = 0; i < node->route_count; i++) {
        const struct link_set *set = &topology->link_sets[node->routes[i].link_set];
        for (size_t j = 0; j < set->link_count; j++)
            if (link_has_path(plan, found, &plan->links[set->first_link + j]))
                return true;
    }
    return !node->route_count;
}

bool has_node_cut_off(const struct topology *topology, const struct plan *plan,
                      const struct inspection *found)
{
    for (size_t i = 0; i < topology->node_count; i++)
        if (!node_is_hole(&topology->nodes[i]) &&
            !node_has_path(topology, plan, found, &topology->nodes[i]))
            return true;
    return false;
}
