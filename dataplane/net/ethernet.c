/* Ethernet II with at most one IEEE 802.1Q tag, and the way from a frame to its protocol. */
#include "dataplane/net/stack.h"

#define VLAN_ID_MASK 0x0fff

static bool ip_input(struct net *net, uint16_t type, struct reader body, struct incoming *incoming)
{
    bool is_v4 = type == ETHERTYPE_IPV4;
    if (!(is_v4 ? ipv4_input(net, body, incoming) : ipv6_input(net, body, incoming)))
        return false;
    if (UNLIKELY(incoming->protocol != IPPROTO_SCTP)) {
        if (incoming->protocol != (is_v4 ? IPPROTO_ICMP : IPPROTO_ICMPV6))
            return discard(net, NET_UNSUPPORTED);
        return icmp_input(net, incoming);
    }
    /* RFC 9260 section 8.4: what is not unicast is never answered. */
    if (UNLIKELY(incoming->to_group))
        return discard(net, NET_NOT_OURS);
    if (UNLIKELY(incoming->packet->length < SCTP_PORTS_AND_TAG_SIZE))
        return discard(net, NET_MALFORMED);
    incoming->packet->kind = NET_PACKET_SCTP;
    return true;
}

bool ethernet_input(struct net *net, uint16_t port, const uint8_t *frame, size_t length,
                    struct net_packet *packet)
{
    struct reader body = reader_over(frame, length);
    const struct mac *macs = (const struct mac *)read_octets(&body, 2 * sizeof *macs);
    uint16_t type = read_u16(&body), vlan = 0;
    if (type == ETHERTYPE_VLAN) {
        vlan = read_u16(&body) & VLAN_ID_MASK;
        type = read_u16(&body);
    }
    if (UNLIKELY(body.failed || mac_is_group(&macs[1])))
        return discard(net, NET_MALFORMED);

    /* Virtual devices filter nothing, and a packet socket also shows what its own host sends. */
    const struct mac *own = &net->interfaces->ports[port].mac;
    struct incoming incoming = {.packet = packet, .to_group = mac_is_group(&macs[0])};
    if (UNLIKELY(!mac_equal(&macs[0], own)) && (!incoming.to_group || mac_equal(&macs[1], own)))
        return discard(net, NET_NOT_OURS);

    packet->from = (struct net_station){macs[1], port, vlan};
    if (LIKELY(type == ETHERTYPE_IPV4 || type == ETHERTYPE_IPV6))
        return ip_input(net, type, body, &incoming);
    if (type != ETHERTYPE_ARP)
        return discard(net, NET_UNSUPPORTED);
    arp_input(net, &packet->from, body);
    return false;
}

bool net_input(struct net *net, uint16_t port, const uint8_t *frame, size_t length,
               struct net_packet *packet)
{
    if (UNLIKELY(!net->serving))
        return discard(net, NET_SILENCED);
    return ethernet_input(net, port, frame, length, packet);
}

size_t ethernet_write_header(const struct net *net, uint8_t *frame, const struct net_station *to,
                             enum ethertype type)
{
    size_t length = to->vlan ? NET_FRAME_OVERHEAD : ETHERNET_HEADER_SIZE;
    memcpy(frame, &to->mac, MAC_SIZE);
    memcpy(frame + MAC_SIZE, &net->interfaces->ports[to->port].mac, MAC_SIZE);
    if (to->vlan)
        store_be32(frame + 2 * MAC_SIZE, (uint32_t)ETHERTYPE_VLAN << 16 | to->vlan);
    store_be16(frame + length - 2, type);
    return length;
}

uint8_t *frame_buffer(struct net *net, uint16_t port)
{
    if (LIKELY(net->serving || net->anonymous))
        return net->host.buffer(net->host.context, port);
    tally(net, NET_SILENCED);
    return NULL;
}

void frame_send(struct net *net, uint16_t port, uint8_t *frame, size_t length)
{
    /* Not every device pads, and one that does may leak what the buffer held before. */
    if (length < ETHERNET_FRAME_MIN) {
        memset(frame + length, 0, ETHERNET_FRAME_MIN - length);
        length = ETHERNET_FRAME_MIN;
    }
    net->host.send(net->host.context, port, length);
}
