#include "dataplane/net/silence.h"

#include "dataplane/net/stack.h"

bool net_overhear(struct net *net, uint16_t port, const uint8_t *frame, size_t length,
                  struct net_packet *packet)
{
    tally(net, NET_SILENCED);
    return ethernet_input(net, port, frame, length, packet);
}

void net_probe(struct net *net, uint16_t port)
{
    const struct interface_port *probed = &net->interfaces->ports[port];
    if (!probed->interface_count)
        return;
    net->anonymous = true;
    (ip_is_v4(&probed->interfaces->plan.address) ? arp_probe : discovery_probe)(net,
                                                                                probed->interfaces);
    net->anonymous = false;
    tally(net, NET_PROBES);
}

bool net_relay(struct net *net, const struct net_packet *packet, struct mac successor)
{
    struct net_station to = {successor, packet->from.port, packet->from.vlan};
    /* Nobody has verified it, and the port would make a checksum of zero right. */
    if (net->interfaces->ports[to.port].adds_sctp_checksum &&
        packet->length >= SCTP_PORTS_AND_TAG_SIZE + sizeof(uint32_t) &&
        !load_be32(packet->payload + SCTP_PORTS_AND_TAG_SIZE))
        return true;
    if (!net->host.buffer(net->host.context, to.port))
        return false;
    struct route route = {0};
    route_build(net, &route, &to, &packet->remote, &packet->local, IPPROTO_SCTP, HOP_LIMIT);
    net->anonymous = true;
    route_send_copy(net, &route, NULL, packet->payload, packet->length, route.mtu);
    net->anonymous = false;
    tally(net, NET_RELAYED);
    return true;
}

static bool find_hop(const struct net *net, const struct ip_address *local,
                     const struct ip_address *remote, struct next_hop *hop)
{
    const struct interface *source = interfaces_find(net->interfaces, local);
    return source && interfaces_next_hop(net->interfaces, source, remote, hop);
}

bool net_next_hop(struct net *net, const struct ip_address *local, const struct ip_address *remote,
                  struct mac *mac)
{
    struct next_hop hop;
    const struct neighbour *neighbour =
        find_hop(net, local, remote, &hop) ? neighbour_find(net, &hop) : NULL;
    if (!neighbour || !neighbour->resolved)
        return false;
    *mac = neighbour->station.mac;
    return true;
}

void net_presume(struct net *net, const struct ip_address *local, const struct ip_address *remote,
                 struct mac mac)
{
    struct next_hop hop;
    if (mac_is_group(&mac) || !find_hop(net, local, remote, &hop))
        return;
    net_learn(net, &(struct net_binding){hop.neighbour, station_beside(hop.interface, mac),
                                         .add = true, .override = true});
    struct neighbour *neighbour = neighbour_find(net, &hop);
    if (neighbour)
        neighbour->confirmed = 0;
}
