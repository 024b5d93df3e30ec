/* Which of the kernel's interfaces the sockets depend on. */
#include "dataplane/io/carrier.h"

#include <stdio.h>

/* Peers as close as this are taken to be behind one interface. */
#define IPV4_NEIGHBOURS 24
#define IPV6_NEIGHBOURS 64

static bool stands_for(const struct socket_address *known, const struct ip_address *address,
                       bool is_remote)
{
    if (known->is_remote != is_remote)
        return false;
    return is_remote ? ip_same_subnet(&known->address, address,
                                      ip_is_v4(address) ? IPV4_NEIGHBOURS : IPV6_NEIGHBOURS)
                     : ip_equal(&known->address, address);
}

static const struct socket_address *find(const struct socket_addresses *addresses,
                                         const struct ip_address *address, bool is_remote)
{
    for (size_t i = 0; i < addresses->count; i++)
        if (stands_for(&addresses->at[i], address, is_remote))
            return &addresses->at[i];
    return NULL;
}

/* Returns whether the list leaves the choice to the kernel. */
static bool add(struct socket_addresses *addresses, const struct ip_list *list, bool is_remote)
{
    bool has_wildcard = !list->count;
    for (const struct ip_address *address = list->at; address < list->at + list->count; address++) {
        if (ip_is_any(address))
            has_wildcard = true;
        else if (addresses->count < CARRIER_ADDRESSES_MAX && !find(addresses, address, is_remote))
            addresses->at[addresses->count++] =
                (struct socket_address){.address = *address, .is_remote = is_remote};
    }
    return has_wildcard;
}

void socket_addresses_plan(struct socket_addresses *addresses, const struct plan *plan)
{
    struct socket_addresses planned = {0};
    bool listens_anywhere = false;
    for (size_t i = 0; i < plan->listener_count; i++)
        if (plan->listeners[i].transport != TRANSPORT_DPDK)
            listens_anywhere |= add(&planned, &plan->listeners[i].addresses, false);
    listens_anywhere &= !plan_has_transport(plan, TRANSPORT_DPDK); /* a peer may use either */
    for (const struct plan_link *link = plan->links; link < plan->links + plan->link_count; link++)
        if (link->dials ? link->transport != TRANSPORT_DPDK && add(&planned, &link->local, false)
                        : listens_anywhere)
            add(&planned, &link->remote, true);
    for (struct socket_address *one = planned.at; one < planned.at + planned.count; one++) {
        const struct socket_address *known = find(addresses, &one->address, one->is_remote);
        if (known)
            memcpy(one->interface, known->interface, sizeof one->interface);
    }
    *addresses = planned;
}

static void locate(struct socket_address *address)
{
    struct ip_address own = address->address;
    if (address->is_remote) {
        enum host_route route = host_find_source(&address->address, &own);
        address->is_absent = route == HOST_ROUTE_NONE;
        if (route != HOST_ROUTE_FOUND)
            return;
    } else {
        address->is_absent = host_lacks_address(&own);
    }
    host_find_interface(&own, address->interface);
}

void socket_addresses_locate(struct socket_addresses *addresses)
{
    for (size_t i = 0; i < addresses->count; i++)
        locate(&addresses->at[i]);
}

struct carrier carrier_of_address(const struct socket_address *address, bool may_come)
{
    struct carrier carrier = {.addresses = 1};
    snprintf(carrier.name, sizeof carrier.name, "%s", address->interface);
    if (*address->interface)
        carrier.trouble = host_interface_trouble(address->interface);
    if (!carrier.trouble && address->is_absent && (address->is_remote || !may_come)) {
        ip_format(&address->address, carrier.name);
        carrier.trouble = address->is_remote ? "this host has no route to that peer"
                                             : "this host does not have that address";
    }
    return carrier;
}
