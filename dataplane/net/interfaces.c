#include "dataplane/net/interfaces.h"

#include <stdlib.h>

static void add_port(struct interfaces *interfaces, const struct plan_port *plan)
{
    uint16_t port = interfaces->port_count++;
    interfaces->ports[port] =
        (struct interface_port){.mtu = plan->mtu,
                                .interfaces = interfaces->all + interfaces->count,
                                .interface_count = plan->address_count};
    for (size_t i = 0; i < plan->address_count; i++) {
        struct interface *interface = &interfaces->all[interfaces->count++];
        *interface = (struct interface){plan->addresses[i], port};
        size_t slot = ip_hash(&interface->plan.address, 0);
        while (interfaces->slots[slot & interfaces->slot_mask])
            slot++;
        interfaces->slots[slot & interfaces->slot_mask] = interface;
    }
}

struct interfaces *interfaces_create(const struct plan_port *ports, size_t port_count)
{
    size_t count = 0, slots = 4;
    for (size_t i = 0; i < port_count; i++)
        count += ports[i].address_count;
    while (slots < 4 * count)
        slots *= 2;

    struct interfaces *interfaces = calloc(1, sizeof *interfaces);
    if (!interfaces)
        return NULL;
    interfaces->ports = calloc(port_count + 1, sizeof *interfaces->ports);
    interfaces->all = calloc(count + 1, sizeof *interfaces->all);
    interfaces->slots = calloc(slots, sizeof(const struct interface *));
    interfaces->slot_mask = slots - 1;
    if (!interfaces->ports || !interfaces->all || !interfaces->slots) {
        interfaces_destroy(interfaces);
        return NULL;
    }
    for (size_t i = 0; i < port_count; i++)
        add_port(interfaces, &ports[i]);
    return interfaces;
}

void interfaces_destroy(struct interfaces *interfaces)
{
    if (!interfaces)
        return;
    free(interfaces->ports);
    free(interfaces->all);
    free(interfaces->slots);
    free(interfaces);
}

static bool is_on_link(const struct interface *interface, const struct ip_address *remote)
{
    return ip_same_subnet(&interface->plan.address, remote, interface->plan.prefix);
}

bool interfaces_next_hop(const struct interfaces *interfaces, const struct interface *source,
                         const struct ip_address *remote, struct next_hop *hop)
{
    if (ip_is_v4(&source->plan.address) != ip_is_v4(remote))
        return false;
    *hop = (struct next_hop){source, *remote};
    if (is_on_link(source, remote))
        return true;
    if (source->plan.has_next_hop) {
        hop->neighbour = source->plan.next_hop;
        return true;
    }
    for (size_t i = 0; i < interfaces->count; i++) {
        hop->interface = &interfaces->all[i];
        if (is_on_link(hop->interface, remote))
            return true;
    }
    return false;
}

/* Higher is better; 0 is no use. On the link, the longest prefix wins. */
static unsigned merit(const struct interface *source, const struct ip_address *remote)
{
    if (!source || ip_is_v4(&source->plan.address) != ip_is_v4(remote))
        return 0;
    if (is_on_link(source, remote))
        return 3U + source->plan.prefix;
    return source->plan.has_next_hop ? 2 : 1;
}

const struct interface *interfaces_choose_source(const struct interfaces *interfaces,
                                                 const struct ip_list *candidates, size_t preferred,
                                                 const struct ip_address *remote)
{
    size_t count = candidates->count ? candidates->count : interfaces->count;
    const struct interface *best = NULL;
    for (size_t i = 0; i < count; i++) {
        size_t at = (preferred + i) % count;
        const struct interface *source = candidates->count
                                             ? interfaces_find(interfaces, &candidates->at[at])
                                             : &interfaces->all[at];
        if (merit(source, remote) > merit(best, remote))
            best = source;
    }
    struct next_hop hop;
    return best && interfaces_next_hop(interfaces, best, remote, &hop) ? best : NULL;
}
