/* Which of the kernel's interfaces the sockets depend on. */
#include "dataplane/io/carrier.h"

#include <stdio.h>

/* Peers as close as this are taken to be behind one interface. */
#define IPV4_NEIGHBOURS 24
#define IPV6_NEIGHBOURS 64

/* A single look may fall just after the program has begun to take the address away. */
#define LOOKS_TO_BE_SURE 2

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
        struct ip_address address = one->address;
        if (known)
            *one = *known;
        one->address = address;
    }
    *addresses = planned;
}

/* Sets `is_absent`, and finds the interface that the kernel would use now. */
static bool find_interface(struct socket_address *address, char interface[IF_NAMESIZE])
{
    struct ip_address own = address->address;
    if (address->is_remote) {
        enum host_route route = host_find_source(&address->address, &own);
        address->is_absent = route == HOST_ROUTE_NONE;
        if (route != HOST_ROUTE_FOUND)
            return false;
    } else {
        address->is_absent = host_lacks_address(&own);
    }
    return host_find_interface(&own, interface);
}

/* The route to a peer outside this host's subnets may give way to one that an address brings. */
static void locate(struct socket_address *address, bool may_come, const char *likely)
{
    char present[IF_NAMESIZE] = "", subnet[IF_NAMESIZE];
    bool found = find_interface(address, present);
    bool is_sure = found && (!may_come || !address->is_remote ||
                             host_find_interface(&address->address, subnet));
    if (is_sure) {
        address->has_served |= !may_come;
        memcpy(address->interface, present, IF_NAMESIZE);
    } else if (may_come && !address->has_served) {
        const char *name = *likely && host_interface_index(likely) ? likely : present;
        if (*name)
            snprintf(address->interface, IF_NAMESIZE, "%s", name);
    }
    address->is_guess = may_come && strcmp(address->interface, present) != 0;
}

void socket_addresses_locate(struct socket_addresses *addresses, bool may_come, const char *likely)
{
    for (size_t i = 0; i < addresses->count; i++)
        locate(&addresses->at[i], may_come, likely);
}

const char *socket_addresses_interface(const struct socket_addresses *addresses)
{
    for (size_t i = 1; i < addresses->count; i++)
        if (strcmp(addresses->at[i].interface, addresses->at[0].interface) != 0)
            return "";
    return addresses->count ? addresses->at[0].interface : "";
}

/*
 * What brings an address may also make its interface, or set it up. That is not counted on for one
 * that was set down while it served.
 */
static const char *interface_trouble(struct socket_address *address, bool may_come)
{
    const char *trouble = *address->interface ? host_interface_trouble(address->interface) : NULL;
    if (trouble != host_interface_set_down)
        address->looks_down = 0;
    else if (!may_come && address->looks_down < LOOKS_TO_BE_SURE)
        address->looks_down++;
    bool may_mend = trouble == host_interface_gone ||
                    (trouble == host_interface_set_down && address->looks_down < LOOKS_TO_BE_SURE);
    return may_mend && may_come && (address->is_absent || address->is_guess) ? NULL : trouble;
}

struct carrier carrier_of_address(struct socket_address *address, bool may_come)
{
    struct carrier carrier = {.addresses = 1, .trouble = interface_trouble(address, may_come)};
    carrier.is_unplugged = carrier.trouble && !address->is_guess;
    snprintf(carrier.name, sizeof carrier.name, "%s", address->interface);
    if (!carrier.trouble && address->is_absent && !may_come) {
        ip_format(&address->address, carrier.name);
        carrier.trouble = address->is_remote ? "this host has no route to that peer"
                                             : "this host does not have that address";
    }
    return carrier;
}
