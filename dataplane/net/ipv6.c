/* IPv6 (RFC 8200) as a host that never forwards. */
#include <netinet/ip6.h>

#include "dataplane/net/stack.h"

#define FRAGMENT_OFFSET_MASK 0xfff8
#define FRAGMENT_MORE 1

enum field_offset {
    AT_LENGTH = 4,
    AT_NEXT_HEADER = 6,
    AT_HOP_LIMIT = 7,
    AT_SOURCE = 8,
    AT_DESTINATION = 24,
};

static bool is_multicast(const struct ip_address *address)
{
    return address->octets[0] == 0xff;
}

static bool is_extension(uint8_t next_header)
{
    return next_header == IPPROTO_HOPOPTS || next_header == IPPROTO_DSTOPTS ||
           next_header == IPPROTO_ROUTING || next_header == IPPROTO_FRAGMENT;
}

/* We know none, so each must be of a type that allows skipping it (section 4.2). */
static bool accept_options(struct net *net, struct reader options)
{
    while (reader_left(&options)) {
        uint8_t type = read_u8(&options);
        if (type != IP6OPT_PAD1 && !read_octets(&options, read_u8(&options)))
            return discard(net, NET_MALFORMED);
        if (IP6OPT_TYPE(type) != IP6OPT_TYPE_SKIP)
            return discard(net, NET_UNSUPPORTED);
    }
    return true;
}

static bool take_fragment(struct net *net, struct incoming *incoming, const uint8_t *header)
{
    uint16_t place = load_be16(header + 2);
    struct fragment fragment = {.key.identification = load_be32(header + 4),
                                .offset = place & FRAGMENT_OFFSET_MASK,
                                .more = place & FRAGMENT_MORE};
    if (incoming->reassembled || incoming->to_group)
        return discard(net, NET_MALFORMED);
    if (fragment.offset || fragment.more)
        return reassemble(net, incoming, fragment);
    incoming->reassembled = true; /* RFC 6946: a lone fragment is whole by itself */
    return true;
}

static bool take_extension(struct net *net, struct incoming *incoming, bool is_first)
{
    struct net_packet *packet = incoming->packet;
    const uint8_t *header = packet->payload;
    uint8_t type = incoming->protocol;
    size_t length = type == IPPROTO_FRAGMENT || packet->length < 2 ? 8 : (header[1] + 1U) * 8;
    if (length > packet->length || (type == IPPROTO_HOPOPTS && !is_first))
        return discard(net, NET_MALFORMED);
    incoming->protocol = header[0];
    packet->payload += length;
    packet->length -= length;

    if (type == IPPROTO_FRAGMENT)
        return take_fragment(net, incoming, header);
    if (type != IPPROTO_ROUTING)
        return accept_options(net, reader_over(header + 2, length - 2));
    uint8_t segments_left = header[3];
    return segments_left == 0 || discard(net, NET_UNSUPPORTED);
}

/* Mapped addresses stand for IPv4 here, so on the wire they would let one family pose as the other.
 */
static bool has_valid_addresses(const struct incoming *incoming)
{
    const struct net_packet *packet = incoming->packet;
    if (ip_is_v4(&packet->local) || ip_is_v4(&packet->remote) || is_multicast(&packet->remote))
        return false;
    bool is_unspecified_or_loopback = memcmp(&packet->remote, &in6addr_any, 15) == 0;
    return !is_unspecified_or_loopback || is_multicast(&packet->local);
}

bool ipv6_input(struct net *net, struct reader body, struct incoming *incoming)
{
    struct net_packet *packet = incoming->packet;
    const uint8_t *header = read_octets(&body, IPV6_HEADER_SIZE);
    if (UNLIKELY(!header || header[0] >> 4 != 6 ||
                 load_be16(header + AT_LENGTH) > reader_left(&body)))
        return discard(net, NET_MALFORMED);
    memcpy(&packet->remote, header + AT_SOURCE, sizeof packet->remote);
    memcpy(&packet->local, header + AT_DESTINATION, sizeof packet->local);
    packet->payload = body.at;
    packet->length = load_be16(header + AT_LENGTH);
    incoming->protocol = header[AT_NEXT_HEADER];
    incoming->hop_limit = header[AT_HOP_LIMIT];
    if (UNLIKELY(!has_valid_addresses(incoming)))
        return discard(net, NET_MALFORMED);
    if (UNLIKELY(is_multicast(&packet->local)))
        incoming->to_group = true;
    else if (UNLIKELY(!own_interface(net, &packet->local, &packet->from)))
        return discard(net, NET_NOT_OURS);

    for (bool is_first = true; UNLIKELY(is_extension(incoming->protocol)); is_first = false)
        if (!take_extension(net, incoming, is_first))
            return false;
    return true;
}

/* The only extension header that we send, and so can be quoted, is the fragment header. */
bool ipv6_read_quoted(struct reader quoted, struct net_packet *packet)
{
    const uint8_t *header = read_octets(&quoted, IPV6_HEADER_SIZE);
    if (!header || header[0] >> 4 != 6)
        return false;
    uint8_t protocol = header[AT_NEXT_HEADER];
    if (protocol == IPPROTO_FRAGMENT) {
        const uint8_t *fragment = read_octets(&quoted, IPV6_FRAGMENT_HEADER_SIZE);
        if (!fragment || load_be16(fragment + 2) & FRAGMENT_OFFSET_MASK)
            return false;
        protocol = fragment[0];
    }
    memcpy(&packet->local, header + AT_SOURCE, sizeof packet->local);
    memcpy(&packet->remote, header + AT_DESTINATION, sizeof packet->remote);
    packet->payload = quoted.at;
    packet->length = reader_left(&quoted);
    return protocol == IPPROTO_SCTP && !ip_is_v4(&packet->remote);
}

void ipv6_write_header(struct route *route, uint8_t protocol, uint8_t hop_limit)
{
    uint8_t *header = route->headers + route->ip_offset;
    store_be32(header, 6U << 28);
    header[AT_NEXT_HEADER] = protocol;
    header[AT_HOP_LIMIT] = hop_limit;
    memcpy(header + AT_SOURCE, &route->local, sizeof route->local);
    memcpy(header + AT_DESTINATION, &route->remote, sizeof route->remote);
    route->payload_offset = route->ip_offset + IPV6_HEADER_SIZE;
}

void ipv6_set_length(uint8_t *header, size_t payload_length)
{
    store_be16(header + AT_LENGTH, payload_length);
}

void ipv6_make_fragment(uint8_t *header, const struct fragment *fragment)
{
    struct writer extension = writer_over(header + IPV6_HEADER_SIZE, IPV6_FRAGMENT_HEADER_SIZE);
    write_u8(&extension, header[AT_NEXT_HEADER]);
    write_u8(&extension, 0);
    write_u16(&extension, fragment->offset | (fragment->more ? FRAGMENT_MORE : 0));
    write_u32(&extension, fragment->key.identification);
    header[AT_NEXT_HEADER] = IPPROTO_FRAGMENT;
    ipv6_set_length(header, IPV6_FRAGMENT_HEADER_SIZE + fragment->length);
}
