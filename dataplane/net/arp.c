/* ARP (RFC 826), with the probes and announcements of RFC 5227. */
#include "dataplane/net/stack.h"

#define ARP_SIZE 28

enum {
    HARDWARE_ETHERNET = 1,
    HARDWARE_IEEE_802 = 6,
};

enum operation {
    ARP_REQUEST = 1,
    ARP_REPLY = 2,
};

static const struct mac broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static void send_arp(struct net *net, const struct interface *sender, enum operation operation,
                     const struct mac *to, const struct ip_address *target)
{
    uint8_t *frame = frame_buffer(net, sender->port);
    if (!frame)
        return;
    struct net_station station = station_beside(sender, *to);
    size_t offset = ethernet_write_header(net, frame, &station, ETHERTYPE_ARP);
    struct writer body = writer_over(frame + offset, ARP_SIZE);
    write_u16(&body, HARDWARE_ETHERNET);
    write_u16(&body, ETHERTYPE_IPV4);
    write_u8(&body, MAC_SIZE);
    write_u8(&body, 4);
    write_u16(&body, operation);
    write_octets(&body, &net->interfaces->ports[sender->port].mac, MAC_SIZE);
    write_octets(&body, ip_v4_octets(&sender->plan.address), 4);
    write_octets(&body, operation == ARP_REPLY ? to : &(struct mac){{0}}, MAC_SIZE);
    write_octets(&body, ip_v4_octets(target), 4);
    frame_send(net, sender->port, frame, offset + ARP_SIZE);
}

void arp_solicit(struct net *net, const struct interface *asker, const struct ip_address *target,
                 const struct mac *known)
{
    send_arp(net, asker, ARP_REQUEST, known ? known : &broadcast, target);
}

void arp_announce(struct net *net, const struct interface *interface)
{
    send_arp(net, interface, ARP_REQUEST, &broadcast, &interface->plan.address);
}

void arp_probe(struct net *net, const struct interface *interface)
{
    struct interface nobody = *interface;
    nobody.plan.address = ip_from_v4((const uint8_t[4]){0});
    send_arp(net, &nobody, ARP_REQUEST, &broadcast, &interface->plan.address);
}

void arp_input(struct net *net, const struct net_station *from, struct reader body)
{
    uint16_t hardware = read_u16(&body), protocol = read_u16(&body);
    uint8_t hardware_size = read_u8(&body), protocol_size = read_u8(&body);
    uint16_t operation = read_u16(&body);
    const struct mac *sender_mac = (const struct mac *)read_octets(&body, MAC_SIZE);
    const uint8_t *sender = read_octets(&body, 4);
    read_octets(&body, MAC_SIZE);
    const uint8_t *target = read_octets(&body, 4);
    if (body.failed || hardware_size != MAC_SIZE || protocol_size != 4 ||
        mac_is_group(sender_mac)) {
        tally(net, NET_MALFORMED);
        return;
    }
    if ((hardware != HARDWARE_ETHERNET && hardware != HARDWARE_IEEE_802) ||
        protocol != ETHERTYPE_IPV4 || (operation != ARP_REQUEST && operation != ARP_REPLY)) {
        tally(net, NET_UNSUPPORTED);
        return;
    }

    struct ip_address asked_for = ip_from_v4(target);
    const struct interface *interface = own_interface(net, &asked_for, from);
    struct net_binding binding = {.address = ip_from_v4(sender),
                                  .station = {*sender_mac, from->port, from->vlan},
                                  .add = interface != NULL,
                                  .override = true};
    bool is_announcement = ip_equal(&binding.address, &asked_for);
    if (net->serving && interface && operation == ARP_REQUEST && !is_announcement) {
        send_arp(net, interface, ARP_REPLY, sender_mac, &binding.address);
        tally(net, NET_ANSWERS);
    }
    if (ipv4_is_unicast(sender)) /* a probe comes from 0.0.0.0 */
        neighbour_heard(net, &binding);
}
