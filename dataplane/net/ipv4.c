/* IPv4 (RFC 791) as a host that never forwards (RFC 1122). */
#include <netinet/ip.h>

#include "dataplane/net/stack.h"

enum field_offset {
    AT_LENGTH = 2,
    AT_IDENTIFICATION = 4,
    AT_FRAGMENT = 6,
    AT_HOP_LIMIT = 8,
    AT_PROTOCOL = 9,
    AT_CHECKSUM = 10,
    AT_SOURCE = 12,
    AT_DESTINATION = 16,
};

/* Neither "this network", loopback, multicast nor broadcast (RFC 1122 section 3.2.1.3). */
bool ipv4_is_unicast(const uint8_t *address)
{
    return address[0] != 0 && address[0] != 127 && (address[0] & 0xf0) != 224 &&
           load_be32(address) != UINT32_MAX;
}

static bool is_subnet_broadcast(const struct interface *interface, const uint8_t *address)
{
    unsigned prefix = interface->plan.prefix;
    uint32_t own = load_be32(ip_v4_octets(&interface->plan.address));
    return prefix < 31 && load_be32(address) == (own | UINT32_MAX >> prefix);
}

/* The length of the header with its options, or 0 if there is no whole IPv4 header. */
static size_t header_length(struct reader packet)
{
    if (reader_left(&packet) < IPV4_HEADER_SIZE || packet.at[0] >> 4 != 4)
        return 0;
    size_t length = (packet.at[0] & 0xfU) * 4;
    return length >= IPV4_HEADER_SIZE && length <= reader_left(&packet) ? length : 0;
}

/* Options are skipped, but a source route is refused, since it lets anybody pose as a peer. */
static bool accept_options(struct net *net, struct reader options)
{
    for (uint8_t type; (type = read_u8(&options)) != IPOPT_EOL;) {
        if (type == IPOPT_NOP)
            continue;
        uint8_t length = read_u8(&options);
        if (length < 2 || !read_octets(&options, length - 2U))
            return discard(net, NET_MALFORMED);
        if (type == IPOPT_LSRR || type == IPOPT_SSRR)
            return discard(net, NET_UNSUPPORTED);
    }
    return true;
}

bool ipv4_input(struct net *net, struct reader body, struct incoming *incoming)
{
    const uint8_t *header = body.at;
    size_t offset = header_length(body);
    if (UNLIKELY(!offset))
        return discard(net, NET_MALFORMED);
    if (UNLIKELY(
            checksum_finish(checksum_sum(header, IPV4_HEADER_SIZE) +
                            checksum_sum(header + IPV4_HEADER_SIZE, offset - IPV4_HEADER_SIZE))))
        return discard(net, NET_BAD_CHECKSUM);
    size_t length = load_be16(header + AT_LENGTH);
    if (UNLIKELY(length < offset || length > reader_left(&body)))
        return discard(net, NET_MALFORMED);

    struct net_packet *packet = incoming->packet;
    packet->local = ip_from_v4(header + AT_DESTINATION);
    packet->remote = ip_from_v4(header + AT_SOURCE);
    packet->payload = header + offset;
    packet->length = length - offset;
    incoming->protocol = header[AT_PROTOCOL];
    const struct interface *interface = own_interface(net, &packet->local, &packet->from);
    if (UNLIKELY(!interface))
        return discard(net, NET_NOT_OURS);
    if (UNLIKELY(!ipv4_is_unicast(header + AT_SOURCE) ||
                 is_subnet_broadcast(interface, header + AT_SOURCE)))
        return discard(net, NET_MALFORMED);
    if (UNLIKELY(offset > IPV4_HEADER_SIZE) &&
        !accept_options(net, reader_over(header + IPV4_HEADER_SIZE, offset - IPV4_HEADER_SIZE)))
        return false;

    uint16_t place = load_be16(header + AT_FRAGMENT);
    if (LIKELY(!(place & (IP_MF | IP_OFFMASK))))
        return true;
    return reassemble(
        net, incoming,
        (struct fragment){.key = {.identification = load_be16(header + AT_IDENTIFICATION),
                                  .protocol = incoming->protocol},
                          .offset = (place & IP_OFFMASK) * 8U,
                          .more = place & IP_MF});
}

bool ipv4_read_quoted(struct reader quoted, struct net_packet *packet)
{
    size_t offset = header_length(quoted);
    const uint8_t *header = read_octets(&quoted, offset);
    if (!offset || header[AT_PROTOCOL] != IPPROTO_SCTP ||
        load_be16(header + AT_FRAGMENT) & IP_OFFMASK)
        return false;
    packet->local = ip_from_v4(header + AT_SOURCE);
    packet->remote = ip_from_v4(header + AT_DESTINATION);
    packet->payload = quoted.at;
    packet->length = reader_left(&quoted);
    return true;
}

/* A packet that may not be fragmented needs no identification (RFC 6864 section 4.1). */
void ipv4_write_header(struct route *route, uint8_t protocol)
{
    uint8_t *header = route->headers + route->ip_offset;
    memset(header, 0, IPV4_HEADER_SIZE);
    header[0] = 0x45;
    store_be16(header + AT_FRAGMENT, IP_DF);
    header[AT_HOP_LIMIT] = HOP_LIMIT;
    header[AT_PROTOCOL] = protocol;
    memcpy(header + AT_SOURCE, ip_v4_octets(&route->local), 4);
    memcpy(header + AT_DESTINATION, ip_v4_octets(&route->remote), 4);
    route->header_sum = (uint16_t)~checksum_finish(checksum_sum(header, IPV4_HEADER_SIZE));
    route->payload_offset = route->ip_offset + IPV4_HEADER_SIZE;
}

void ipv4_set_length(const struct route *route, uint8_t *header, size_t payload_length)
{
    size_t length = IPV4_HEADER_SIZE + payload_length;
    store_be16(header + AT_LENGTH, length);
    store_be16(header + AT_CHECKSUM, checksum_finish(route->header_sum + length));
}

void ipv4_make_fragment(uint8_t *header, const struct fragment *fragment)
{
    store_be16(header + AT_LENGTH, IPV4_HEADER_SIZE + fragment->length);
    store_be16(header + AT_IDENTIFICATION, fragment->key.identification);
    store_be16(header + AT_FRAGMENT, fragment->offset / 8 | (fragment->more ? IP_MF : 0));
    store_be16(header + AT_CHECKSUM, checksum_finish(checksum_sum(header, IPV4_HEADER_SIZE)));
}
