#include <stdlib.h>
#include <sys/mman.h>

#include "dataplane/net/stack.h"

#define ECHOES_PER_SECOND 1000
#define ANNOUNCE_ROUNDS 2 /* RFC 5227 section 2.3 */
#define ANNOUNCE_INTERVAL (2 * SECOND)
#define ANNOUNCE_BATCH 32 /* addresses a millisecond */

const struct counter_info net_counter_info[NET_COUNTERS] = {NET_COUNTER_ROWS(COUNTER_INFO)};

struct net *net_create(const struct interfaces *interfaces, const struct net_host *host,
                       uint64_t seed)
{
    /* Mapped, so that the tables are aligned and only the parts in use become resident. */
    struct net *net =
        mmap(NULL, sizeof *net, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (net == MAP_FAILED)
        return NULL;
    madvise(net, sizeof *net, MADV_NOHUGEPAGE);
    net->interfaces = interfaces;
    net->host = *host;
    net->seed = seed;
    net->generation = 1;
    net->identification = (uint32_t)mix64(seed);
    net->announcements_due = NEVER;
    net->reassembly.failures = &net->counters[NET_REASSEMBLY_FAILURES];

    size_t largest_mtu = 0;
    for (size_t port = 0; port < interfaces->port_count; port++)
        largest_mtu = max_u64(largest_mtu, interfaces->ports[port].mtu);
    neighbours_init(&net->neighbours, largest_mtu + NET_FRAME_OVERHEAD);

    net->announcements = calloc(interfaces->port_count + 1, sizeof *net->announcements);
    if (net->announcements)
        return net;
    net_destroy(net);
    return NULL;
}

void net_destroy(struct net *net)
{
    if (!net)
        return;
    neighbours_destroy(&net->neighbours);
    free(net->announcements);
    munmap(net, sizeof *net);
}

void net_serve(struct net *net, bool serving)
{
    net->serving = serving;
    forget_routes(net);
}

void net_announce(struct net *net, uint16_t port)
{
    net->announcements[port] = (struct announcement){.rounds_left = ANNOUNCE_ROUNDS};
    net->announcements_due = 0;
}

static void announce_batch(struct net *net, const struct interface_port *port,
                           struct announcement *announcement)
{
    size_t end = min_u64(announcement->next + ANNOUNCE_BATCH, port->interface_count);
    for (; announcement->next < end; announcement->next++) {
        const struct interface *interface = &port->interfaces[announcement->next];
        if (ip_is_v4(&interface->plan.address))
            arp_announce(net, interface);
        else
            discovery_announce(net, interface);
        tally(net, NET_ANNOUNCEMENTS);
    }
    announcement->due = net->now + MILLISECOND;
    if (end == port->interface_count)
        *announcement = (struct announcement){.rounds_left = announcement->rounds_left - 1,
                                              .due = net->now + ANNOUNCE_INTERVAL};
}

static void announce_what_is_due(struct net *net)
{
    net->announcements_due = NEVER;
    for (size_t port = 0; port < net->interfaces->port_count; port++) {
        struct announcement *announcement = &net->announcements[port];
        if (!net->serving)
            announcement->rounds_left = 0;
        if (announcement->rounds_left && announcement->due <= net->now)
            announce_batch(net, &net->interfaces->ports[port], announcement);
        if (announcement->rounds_left)
            net->announcements_due = min_u64(net->announcements_due, announcement->due);
    }
}

void net_poll(struct net *net, nanos now)
{
    net->now = now;
    if (UNLIKELY(now >= net->next_tick)) {
        /* Building a route is what marks its neighbour as used and has a stale one refreshed. */
        forget_routes(net);
        net->echoes_left = ECHOES_PER_SECOND;
        net->next_tick = now + SECOND;
    }
    if (UNLIKELY(now >= net->announcements_due))
        announce_what_is_due(net);
    neighbours_poll(net);
    reassembly_poll(&net->reassembly, now);
}

nanos net_deadline(const struct net *net)
{
    return min_u64(net->announcements_due, neighbours_deadline(&net->neighbours));
}

bool reassemble(struct net *net, struct incoming *incoming, struct fragment fragment)
{
    struct net_packet *packet = incoming->packet;
    fragment.key.source = packet->remote;
    fragment.key.destination = packet->local;
    fragment.octets = packet->payload;
    fragment.length = packet->length;
    fragment.protocol = incoming->protocol;
    if (!reassembly_add(&net->reassembly, &fragment, net->now))
        return false;
    tally(net, NET_REASSEMBLED);
    packet->payload = fragment.octets;
    packet->length = fragment.length;
    incoming->protocol = fragment.protocol;
    incoming->reassembled = true;
    return true;
}

const struct counter *net_counters(const struct net *net)
{
    return net->counters;
}
