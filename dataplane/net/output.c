/*
 * The way out. Usually the flow's headers are in the cache and the payload is written straight into
 * the host's buffer. Otherwise it is staged, and then held, fragmented or dropped.
 */
#include "dataplane/net/stack.h"

#define MTU_MIN 68 /* RFC 791; also leaves room for some payload behind IPv6's headers */

void route_build(const struct net *net, struct route *route, const struct net_station *to,
                 const struct ip_address *local, const struct ip_address *remote, uint8_t protocol,
                 uint8_t hop_limit)
{
    route->local = *local;
    route->remote = *remote;
    route->port = to->port;
    route->mtu = net->interfaces->ports[to->port].mtu;
    route->is_v4 = ip_is_v4(local);
    route->ip_offset = ethernet_write_header(net, route->headers, to,
                                             route->is_v4 ? ETHERTYPE_IPV4 : ETHERTYPE_IPV6);
    if (route->is_v4)
        ipv4_write_header(route, protocol);
    else
        ipv6_write_header(route, protocol, hop_limit);
}

static size_t ip_length(const struct route *route, size_t payload_length)
{
    return route->payload_offset - route->ip_offset + payload_length;
}

static void set_length(const struct route *route, uint8_t *frame, size_t payload_length)
{
    if (route->is_v4)
        ipv4_set_length(route, frame + route->ip_offset, payload_length);
    else
        ipv6_set_length(frame + route->ip_offset, payload_length);
}

static void send_piece(struct net *net, const struct route *route, struct neighbour *awaited,
                       const struct fragment *piece)
{
    bool is_whole = !piece->offset && !piece->more;
    size_t offset =
        route->payload_offset + (is_whole || route->is_v4 ? 0 : IPV6_FRAGMENT_HEADER_SIZE);
    uint8_t *frame = awaited ? neighbour_hold(net, awaited, offset + piece->length)
                             : frame_buffer(net, route->port);
    if (!frame)
        return;
    memcpy(frame, route->headers, route->payload_offset);
    memcpy(frame + offset, piece->octets + piece->offset, piece->length);
    if (is_whole)
        set_length(route, frame, piece->length);
    else
        (route->is_v4 ? ipv4_make_fragment : ipv6_make_fragment)(frame + route->ip_offset, piece);
    if (!awaited)
        frame_send(net, route->port, frame, offset + piece->length);
}

void route_send_copy(struct net *net, const struct route *route, struct neighbour *awaited,
                     const uint8_t *payload, size_t length, size_t mtu)
{
    struct fragment piece = {.octets = payload};
    size_t most = length;
    if (ip_length(route, length) > mtu) {
        most = (mtu - ip_length(route, route->is_v4 ? 0 : IPV6_FRAGMENT_HEADER_SIZE)) & ~7UL;
        piece.key.identification = net->identification++;
        tally(net, NET_FRAGMENTED);
    }
    for (; piece.offset < length; piece.offset += piece.length) {
        piece.length = min_u64(most, length - piece.offset);
        piece.more = piece.offset + piece.length < length;
        send_piece(net, route, awaited, &piece);
    }
}

static struct neighbour *use_next_hop(struct net *net, const struct ip_address *local,
                                      const struct ip_address *remote, bool doubted)
{
    const struct interface *source = interfaces_find(net->interfaces, local);
    struct next_hop hop;
    if (!net->serving || !source || !interfaces_next_hop(net->interfaces, source, remote, &hop))
        return NULL;
    return neighbour_use(net, &hop, doubted);
}

void net_resolve(struct net *net, const struct ip_address *local, const struct ip_address *remote)
{
    use_next_hop(net, local, remote, true);
}

void net_answer(struct net *net, const struct net_packet *packet)
{
    net->answering = packet;
}

/* Only a route to a resolved neighbour is kept in `slot`. */
static struct outgoing find_way(struct net *net, struct route *slot, const struct ip_address *local,
                                const struct ip_address *remote)
{
    struct neighbour *neighbour = use_next_hop(net, local, remote, false);
    if (!neighbour)
        return (struct outgoing){0};
    struct route *route = neighbour->resolved ? slot : &net->passing;
    route_build(net, route, &neighbour->station, local, remote, IPPROTO_SCTP, HOP_LIMIT);
    route->generation = net->generation;
    return (struct outgoing){.route = route, .awaited = neighbour->resolved ? NULL : neighbour};
}

static struct outgoing way_to(struct net *net, const struct ip_address *local,
                              const struct ip_address *remote)
{
    const struct net_packet *asked = net->answering;
    if (UNLIKELY(asked) && ip_equal(&asked->remote, remote) && ip_equal(&asked->local, local)) {
        route_build(net, &net->passing, &asked->from, local, remote, IPPROTO_SCTP, HOP_LIMIT);
        return (struct outgoing){.route = &net->passing};
    }
    struct route *slot = &net->routes[ip_hash(remote, ip_hash(local, net->seed)) % ROUTE_SLOTS];
    if (LIKELY(slot->generation == net->generation && ip_equal(&slot->remote, remote) &&
               ip_equal(&slot->local, local)))
        return (struct outgoing){.route = slot};
    return find_way(net, slot, local, remote);
}

uint8_t *net_buffer(struct net *net, const struct ip_address *local,
                    const struct ip_address *remote, size_t size)
{
    net->outgoing = way_to(net, local, remote);
    const struct route *route = net->outgoing.route;
    if (UNLIKELY(!route || net->outgoing.awaited || ip_length(route, size) > route->mtu))
        return size <= sizeof net->staged ? net->staged : NULL;

    uint8_t *frame = net->outgoing.frame = frame_buffer(net, route->port);
    if (UNLIKELY(!frame))
        return NULL;
    /* A copy of fixed size is quickest, and the payload overwrites the excess. */
    memcpy(frame, route->headers, sizeof route->headers);
    return frame + route->payload_offset;
}

bool net_port_adds_checksum(const struct net *net, size_t length, uint16_t mtu)
{
    const struct route *route = net->outgoing.route;
    return net->outgoing.frame && !mtu && net->interfaces->ports[route->port].adds_sctp_checksum &&
           route->payload_offset + length >= ETHERNET_FRAME_MIN;
}

void net_send(struct net *net, size_t length, uint16_t mtu)
{
    const struct route *route = net->outgoing.route;
    uint8_t *frame = net->outgoing.frame;
    if (UNLIKELY(!route)) {
        tally(net, net->serving ? NET_NO_ROUTE : NET_SILENCED);
        return;
    }
    if (LIKELY(frame && !mtu)) {
        set_length(route, frame, length);
        frame_send(net, route->port, frame, route->payload_offset + length);
        return;
    }
    if (frame)
        memcpy(net->staged, frame + route->payload_offset, length);
    route_send_copy(net, route, net->outgoing.awaited, net->staged, length,
                    mtu ? min_u64(max_u64(mtu, MTU_MIN), route->mtu) : route->mtu);
}
