/* For each DPDK port of the gateway, a port that faces it and has the nodes' addresses. */
#include <stdlib.h>

#include "bench/load/mirror.h"

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool is_memif(const char *device)
{
    return starts_with(device, "net_memif");
}

/* The same socket and id, in the other role. A memif is a client unless it says otherwise. */
static char *opposite_memif(const char *device)
{
    char *opposite = NULL;
    size_t size;
    FILE *out = open_memstream(&opposite, &size);
    if (!out)
        return NULL;

    bool serves = false;
    for (const char *at = device; *at;) {
        int length = (int)strcspn(at + 1, ",") + 1;
        if (starts_with(at, ",role="))
            serves = starts_with(at, ",role=server") || starts_with(at, ",role=master");
        else if (!starts_with(at, ",mac=") && !starts_with(at, ",zero-copy="))
            fprintf(out, "%.*s", length, at);
        at += length;
    }
    fprintf(out, ",role=%s", serves ? "client" : "server");
    fclose(out);
    return opposite;
}

static bool add_address(struct plan_port *port, struct plan_address address, struct error *error)
{
    for (size_t i = 0; port->addresses && i < port->address_count; i++)
        if (ip_equal(&port->addresses[i].address, &address.address))
            return true;
    if (port->address_count == PLAN_PORT_ADDRESSES_MAX)
        return error_set(error, "one port can play at most %d addresses", PLAN_PORT_ADDRESSES_MAX);
    if (!port->addresses)
        port->addresses = calloc(PLAN_PORT_ADDRESSES_MAX, sizeof *port->addresses);
    if (!port->addresses)
        return error_set(error, "out of memory");
    port->addresses[port->address_count++] = address;
    return true;
}

/* The gateway's own address by which it reaches `node`: on its subnet, or else by a next hop. */
static const struct plan_address *facing(const struct plan *gateway, const struct ip_address *node,
                                         bool routed, size_t *port)
{
    for (*port = 0; *port < gateway->port_count; ++*port) {
        for (size_t i = 0; i < gateway->ports[*port].address_count; i++) {
            const struct plan_address *own = &gateway->ports[*port].addresses[i];
            if ((own->has_next_hop || !routed) &&
                ip_same_subnet(&own->address, node, routed ? 0 : own->prefix))
                return own;
        }
    }
    return NULL;
}

static bool place(struct plan *plan, const struct plan *gateway, const struct ip_address *node,
                  struct error *error)
{
    size_t port;
    const struct plan_address *own = facing(gateway, node, false, &port);
    if (own) {
        struct plan_address near = {.address = *node, .prefix = own->prefix, .vlan = own->vlan};
        return add_address(&plan->ports[port], near, error);
    }

    /* On a real wire the next hop is somebody's router, and its address is not ours to take. */
    char text[IP_TEXT_SIZE];
    own = facing(gateway, node, true, &port);
    if (!own || !is_memif(gateway->ports[port].device))
        return error_set(error,
                         "%s is on none of the subnets of the gateway's ports; a node behind a "
                         "next hop can be played only over memif or sockets",
                         ip_format(node, text));
    struct plan_address router = {
        .address = own->next_hop, .prefix = own->prefix, .vlan = own->vlan};
    struct plan_address behind = {.address = *node,
                                  .prefix = ip_is_v4(node) ? 32 : 128,
                                  .vlan = own->vlan,
                                  .has_next_hop = true,
                                  .next_hop = own->address};
    return add_address(&plan->ports[port], router, error) &&
           add_address(&plan->ports[port], behind, error);
}

static bool place_nodes(struct plan *plan, const struct plan *gateway, struct error *error)
{
    plan->ports = calloc(gateway->port_count + 1, sizeof *plan->ports);
    if (!plan->ports)
        return error_set(error, "out of memory");
    for (; plan->port_count < gateway->port_count; plan->port_count++) {
        struct plan_port *port = &plan->ports[plan->port_count];
        const struct plan_port *theirs = &gateway->ports[plan->port_count];
        port->mtu = theirs->mtu;
        port->queues =
            is_memif(theirs->device) ? theirs->queues : 1; /* a memif's ends must agree */
    }
    for (const struct plan_link *link = plan->links; link < plan->links + plan->link_count; link++)
        for (size_t i = 0; link->transport == TRANSPORT_DPDK && i < link->local.count; i++)
            if (!place(plan, gateway, &link->local.at[i], error))
                return false;
    return true;
}

static bool name_devices(struct mirror *mirror, const struct plan *gateway,
                         const struct word_list *devices, struct error *error)
{
    size_t taken = 0;
    for (size_t i = 0; i < gateway->port_count; i++) {
        struct plan_port *port = &mirror->plan.ports[i];
        const char *theirs = gateway->ports[i].device;
        if (port->address_count == 0)
            continue;
        if (!is_memif(theirs) && taken == devices->count)
            return error_set(error, "give a --device that faces the gateway's port %s", theirs);
        port->device = is_memif(theirs) ? opposite_memif(theirs) : strdup(devices->words[taken++]);
        if (!port->device)
            return error_set(error, "out of memory");
        if (!is_memif(theirs))
            snprintf(mirror->real_peer, sizeof mirror->real_peer, "%s", port->device);
    }
    return taken == devices->count ||
           error_set(error, "--device %s faces no port of the gateway; memif and sockets need none",
                     devices->words[taken]);
}

static void drop_unused_ports(struct plan *plan)
{
    size_t kept = 0;
    for (size_t i = 0; i < plan->port_count; i++)
        if (plan->ports[i].address_count)
            plan->ports[kept++] = plan->ports[i];
    plan->port_count = kept;
}

bool mirror_ports(struct mirror *mirror, const struct plan *gateway, const struct options *options,
                  struct error *error)
{
    if (!place_nodes(&mirror->plan, gateway, error) ||
        !name_devices(mirror, gateway, &options->devices, error))
        return false;
    drop_unused_ports(&mirror->plan);
    return true;
}
