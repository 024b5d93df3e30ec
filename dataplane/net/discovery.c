/* Neighbour solicitations and advertisements (RFC 4861). Routers are configured, not discovered. */
#include <netinet/icmp6.h>

#include "dataplane/net/stack.h"

#define DISCOVERY_HOP_LIMIT 255 /* proves that no router has passed the message on */
#define DISCOVERY_SIZE 32       /* with the one option that we send */
#define FLAG_SOLICITED 0x40000000
#define FLAG_OVERRIDE 0x20000000

static const struct ip_address all_nodes = {{0xff, 0x02, [15] = 1}};

struct message {
    uint8_t type;
    uint32_t flags;
    struct ip_address target;
    const struct mac *mac; /* from the link-layer address option, if there is one */
};

static uint8_t option_of(uint8_t type)
{
    return type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
}

/* RFC 2464 section 7 */
static struct mac group_mac(const struct ip_address *group)
{
    struct mac mac = {{0x33, 0x33}};
    memcpy(mac.octets + 2, group->octets + 12, 4);
    return mac;
}

static void send_message(struct net *net, const struct interface *sender, struct mac to,
                         const struct ip_address *destination, struct message message)
{
    uint8_t octets[DISCOVERY_SIZE];
    struct writer body = writer_over(octets, sizeof octets);
    write_u32(&body, (uint32_t)message.type << 24);
    write_u32(&body, message.flags);
    write_octets(&body, &message.target, sizeof message.target);
    write_u8(&body, option_of(message.type));
    write_u8(&body, 1);
    write_octets(&body, &net->interfaces->ports[sender->port].mac, MAC_SIZE);
    struct net_station station = station_beside(sender, to);
    icmp_send(net, &station, &sender->plan.address, destination, DISCOVERY_HOP_LIMIT, octets,
              sizeof octets);
}

static struct ip_address solicited_node_of(const struct ip_address *target)
{
    struct ip_address group = {{0xff, 0x02, [11] = 1, [12] = 0xff}};
    memcpy(group.octets + 13, target->octets + 13, 3);
    return group;
}

void discovery_solicit(struct net *net, const struct interface *asker,
                       const struct ip_address *target, const struct mac *known)
{
    struct ip_address solicited_node = solicited_node_of(target);
    send_message(net, asker, known ? *known : group_mac(&solicited_node),
                 known ? target : &solicited_node,
                 (struct message){.type = ND_NEIGHBOR_SOLICIT, .target = *target});
}

void discovery_announce(struct net *net, const struct interface *interface)
{
    send_message(
        net, interface, group_mac(&all_nodes), &all_nodes,
        (struct message){ND_NEIGHBOR_ADVERT, FLAG_OVERRIDE, interface->plan.address, NULL});
}

/* From the unspecified address, and so without the option (section 4.3). */
void discovery_probe(struct net *net, const struct interface *interface)
{
    const struct ip_address *target = &interface->plan.address;
    struct ip_address group = solicited_node_of(target);
    uint8_t octets[ICMP_HEADER_SIZE + sizeof *target] = {ND_NEIGHBOR_SOLICIT};
    memcpy(octets + ICMP_HEADER_SIZE, target, sizeof *target);
    struct net_station station = station_beside(interface, group_mac(&group));
    icmp_send(net, &station, &(struct ip_address){{0}}, &group, DISCOVERY_HOP_LIMIT, octets,
              sizeof octets);
}

/* With the checks of sections 7.1.1 and 7.1.2. */
static bool parse(const struct incoming *incoming, struct message *message)
{
    struct reader body = reader_over(incoming->packet->payload, incoming->packet->length);
    *message = (struct message){.type = read_u8(&body)};
    uint8_t code = read_u8(&body);
    read_u16(&body);
    message->flags = read_u32(&body);
    const uint8_t *target = read_octets(&body, sizeof message->target);
    while (reader_left(&body)) {
        uint8_t option = read_u8(&body), units = read_u8(&body);
        if (units == 0)
            return false;
        const uint8_t *value = read_octets(&body, units * 8U - 2);
        if (option == option_of(message->type) && units == 1)
            message->mac = (const struct mac *)value;
    }
    if (body.failed || code != 0 || incoming->hop_limit != DISCOVERY_HOP_LIMIT ||
        incoming->reassembled /* RFC 6980 */)
        return false;
    memcpy(&message->target, target, sizeof message->target);
    return target[0] != 0xff && !ip_is_v4(&message->target) &&
           !(message->mac && mac_is_group(message->mac));
}

static void take_solicitation(struct net *net, const struct net_packet *packet,
                              const struct message *message)
{
    const struct interface *interface = own_interface(net, &message->target, &packet->from);
    if (!interface) {
        tally(net, NET_NOT_OURS);
        return;
    }
    tally(net, NET_ANSWERS);
    if (ip_equal(&packet->remote, &(struct ip_address){{0}})) {
        discovery_announce(net, interface); /* the sender is checking whether the address is free */
        return;
    }
    struct mac sender = message->mac ? *message->mac : packet->from.mac;
    send_message(net, interface, sender, &packet->remote,
                 (struct message){ND_NEIGHBOR_ADVERT, FLAG_SOLICITED | FLAG_OVERRIDE,
                                  message->target, NULL});
    if (message->mac)
        neighbour_heard(net, &(struct net_binding){.address = packet->remote,
                                                   .station = station_beside(interface, sender),
                                                   .add = true,
                                                   .override = true});
}

static void take_advertisement(struct net *net, const struct net_packet *packet,
                               const struct message *message)
{
    /* The answer to a private solicitation may leave the option out: it confirms what we know. */
    struct net_binding binding = {.address = message->target, .station = packet->from};
    if (message->mac) {
        binding.station.mac = *message->mac;
        binding.override = message->flags & FLAG_OVERRIDE;
    }
    neighbour_heard(net, &binding);
}

void discovery_input(struct net *net, const struct incoming *incoming)
{
    struct message message;
    if (!parse(incoming, &message))
        tally(net, NET_MALFORMED);
    else if (message.type == ND_NEIGHBOR_ADVERT)
        take_advertisement(net, incoming->packet, &message);
    else if (net->serving)
        take_solicitation(net, incoming->packet, &message);
}
