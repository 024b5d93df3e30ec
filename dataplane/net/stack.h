/* What the files of this folder share. Functions that return bool for input say "pass it up". */
#pragma once

#include <netinet/in.h>

#include "dataplane/base/cursor.h"
#include "dataplane/net/checksum.h"
#include "dataplane/net/neighbour.h"
#include "dataplane/net/reassembly.h"

#define ETHERNET_HEADER_SIZE 14
#define ETHERNET_FRAME_MIN 60
#define IPV4_HEADER_SIZE 20
#define IPV6_HEADER_SIZE 40
#define IPV6_FRAGMENT_HEADER_SIZE 8
#define ICMP_HEADER_SIZE 8
#define SCTP_PORTS_AND_TAG_SIZE 8
#define HOP_LIMIT 64
#define ROUTE_SLOTS 16384

enum ethertype {
    ETHERTYPE_IPV4 = 0x0800,
    ETHERTYPE_ARP = 0x0806,
    ETHERTYPE_VLAN = 0x8100,
    ETHERTYPE_IPV6 = 0x86dd,
};

/* The Ethernet and IP headers of a flow, complete but for what depends on a packet's length. */
struct route {
    _Alignas(CACHE_LINE) uint8_t headers[64];
    struct ip_address local, remote;
    uint64_t generation; /* it is valid while this is the stack's */
    uint32_t header_sum; /* IPv4: the sum of the header as it stands here */
    uint16_t port, mtu;
    uint8_t ip_offset, payload_offset;
    bool is_v4;
};

/* The packet between net_buffer and net_send. */
struct outgoing {
    const struct route *route; /* NULL if there is none */
    uint8_t *frame;            /* the host's buffer; NULL if the payload is in `staged` */
    struct neighbour *awaited; /* set if the frames are to be held */
};

struct announcement {
    size_t next; /* of the port's interfaces */
    unsigned rounds_left;
    nanos due;
};

struct net {
    struct route routes[ROUTE_SLOTS];
    struct route passing; /* for one packet only */

    const struct interfaces *interfaces;
    struct net_host host;
    nanos now;
    bool serving;
    bool anonymous; /* the frame being made claims no address of ours, so silence lets it pass */
    uint64_t seed, generation;
    const struct net_packet *answering;
    struct outgoing outgoing;

    nanos next_tick; /* each second, routes are built anew and echoes are allowed again */
    unsigned echoes_left;
    uint32_t identification;
    struct announcement *announcements; /* for each port */
    nanos announcements_due;
    struct counter counters[NET_COUNTERS];

    uint8_t staged[NET_DATAGRAM_MAX];
    struct neighbours neighbours;
    struct reassembly reassembly;
};

/* An IP packet on its way in: `payload` is what follows the headers read so far. */
struct incoming {
    struct net_packet *packet;
    uint8_t protocol, hop_limit;
    bool to_group; /* its MAC or IP destination was not ours alone */
    bool reassembled;
};

static inline void tally(struct net *net, enum net_counter counter)
{
    counter_add(&net->counters[counter], 1);
}

static inline bool discard(struct net *net, enum net_counter reason)
{
    tally(net, reason);
    return false;
}

static inline void forget_routes(struct net *net)
{
    net->generation++;
}

static inline bool mac_is_group(const struct mac *mac)
{
    return mac->octets[0] & 1;
}

/* The interface with this address, if it is on the station's link. */
static inline const struct interface *
own_interface(const struct net *net, const struct ip_address *address, const struct net_station *on)
{
    const struct interface *interface = interfaces_find(net->interfaces, address);
    return interface && interface->port == on->port && interface->plan.vlan == on->vlan ? interface : NULL;
}

static inline struct net_station station_beside(const struct interface *interface, struct mac mac)
{
    return (struct net_station){mac, interface->port, interface->plan.vlan};
}

/* ethernet.c */

/* net_input, whether or not the stack serves. */
bool ethernet_input(struct net *net, uint16_t port, const uint8_t *frame, size_t length,
                    struct net_packet *packet);

uint8_t *frame_buffer(struct net *net, uint16_t port);
void frame_send(struct net *net, uint16_t port, uint8_t *frame, size_t length);

/* Returns the header's length. */
size_t ethernet_write_header(const struct net *net, uint8_t *frame, const struct net_station *to,
                             enum ethertype type);

/* arp.c and discovery.c. A solicitation is for all to hear unless `known` is given. */

void arp_input(struct net *net, const struct net_station *from, struct reader body);
void arp_solicit(struct net *net, const struct interface *asker, const struct ip_address *target,
                 const struct mac *known);
void arp_announce(struct net *net, const struct interface *interface);
void arp_probe(struct net *net, const struct interface *interface);

void discovery_input(struct net *net, const struct incoming *incoming);
void discovery_solicit(struct net *net, const struct interface *asker,
                       const struct ip_address *target, const struct mac *known);
void discovery_announce(struct net *net, const struct interface *interface);
void discovery_probe(struct net *net, const struct interface *interface);

/*
 * ipv4.c and ipv6.c. The `quoted` functions read the packet inside an ICMP error, which may be cut
 * short, and are true if it is SCTP from its start; `local` is then its source.
 */

bool ipv4_input(struct net *net, struct reader body, struct incoming *incoming);
bool ipv4_read_quoted(struct reader quoted, struct net_packet *packet);
bool ipv4_is_unicast(const uint8_t *address);
void ipv4_write_header(struct route *route, uint8_t protocol);
void ipv4_set_length(const struct route *route, uint8_t *header, size_t payload_length);
void ipv4_make_fragment(uint8_t *header, const struct fragment *fragment);

bool ipv6_input(struct net *net, struct reader body, struct incoming *incoming);
bool ipv6_read_quoted(struct reader quoted, struct net_packet *packet);
void ipv6_write_header(struct route *route, uint8_t protocol, uint8_t hop_limit);
void ipv6_set_length(uint8_t *header, size_t payload_length);
void ipv6_make_fragment(uint8_t *header, const struct fragment *fragment);

/* Adds a fragment. True if it was the last one missing: the payload is then the whole. */
bool reassemble(struct net *net, struct incoming *incoming, struct fragment fragment);

/* icmp.c */

bool icmp_input(struct net *net, const struct incoming *incoming);

/* Fills in the checksum of the message, which is ICMP or ICMPv6 by its addresses, and sends it. */
void icmp_send(struct net *net, const struct net_station *to, const struct ip_address *local,
               const struct ip_address *remote, uint8_t hop_limit, uint8_t *message, size_t length);

/* output.c */

void route_build(const struct net *net, struct route *route, const struct net_station *to,
                 const struct ip_address *local, const struct ip_address *remote, uint8_t protocol,
                 uint8_t hop_limit);

/* Copies the payload into one frame, or into fragments of `mtu`. They are held for `awaited`. */
void route_send_copy(struct net *net, const struct route *route, struct neighbour *awaited,
                     const uint8_t *payload, size_t length, size_t mtu);
