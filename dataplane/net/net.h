/*
 * Ethernet and IP beneath SCTP, for one worker.
 *
 * It does no I/O and reads no clock. Each worker has its own, with its own copy of the neighbour
 * table: the one that reads an ARP or discovery frame reports what it learned, and its host passes
 * that on to the others.
 */
#pragma once

#include "dataplane/base/counter.h"
#include "dataplane/base/log.h"
#include "dataplane/net/interfaces.h"

#define NET_FRAME_OVERHEAD 18  /* an Ethernet header with a VLAN tag */
#define NET_DATAGRAM_MAX 16384 /* the longest IP payload that is reassembled or fragmented */

#define NET_COUNTER_ROWS(X)                                                                        \
    X(NET_NOT_OURS, "net_not_ours", "Frames for another MAC address, VLAN or IP address")          \
    X(NET_MALFORMED, "net_malformed", "Frames with a truncated or impossible header")              \
    X(NET_BAD_CHECKSUM, "net_bad_checksum", "Packets with a wrong IPv4 or ICMP checksum")          \
    X(NET_UNSUPPORTED, "net_unsupported", "Frames of a protocol or with an option not served")     \
    X(NET_SILENCED, "net_silenced", "Frames ignored or withheld while not serving")                \
    X(NET_ECHOES, "net_echoes", "ICMP echo requests answered")                                     \
    X(NET_ECHOES_LIMITED, "net_echoes_limited", "ICMP echo requests over the rate limit")          \
    X(NET_ICMP_ERRORS, "net_icmp_errors", "ICMP errors passed to SCTP")                            \
    X(NET_SOLICITATIONS, "net_solicitations", "ARP requests and neighbour solicitations sent")     \
    X(NET_ANSWERS, "net_answers", "ARP requests and neighbour solicitations answered")             \
    X(NET_ANNOUNCEMENTS, "net_announcements", "Gratuitous ARPs and neighbour advertisements sent") \
    X(NET_PROBES, "net_probes", "Times that a port asked whether another host has its address")    \
    X(NET_RELAYED, "net_relayed", "Packets passed on to the other instance after a switchover")    \
    X(NET_ADDRESS_CONFLICTS, "net_address_conflicts", "Claims on our addresses by other hosts")    \
    X(NET_NEIGHBOUR_MOVES, "net_neighbour_moves", "Changes of a neighbour's MAC address")          \
    X(NET_NEIGHBOUR_FAILURES, "net_neighbour_failures", "Neighbours that did not answer")          \
    X(NET_UNRESOLVED, "net_unresolved", "Packets dropped for want of a neighbour's MAC address")   \
    X(NET_NO_ROUTE, "net_no_route", "Packets dropped for want of a route")                         \
    X(NET_FRAGMENTED, "net_fragmented", "Packets sent in IP fragments")                            \
    X(NET_REASSEMBLED, "net_reassembled", "Packets put together from IP fragments")                \
    X(NET_REASSEMBLY_FAILURES, "net_reassembly_failures",                                          \
      "Packets whose fragments were incomplete, overlapping or too long")

enum net_counter {
    NET_COUNTER_ROWS(COUNTER_ENUM) NET_COUNTERS
};
extern const struct counter_info net_counter_info[NET_COUNTERS];

/* A station on one of our links. */
struct net_station {
    struct mac mac;
    uint16_t port, vlan;
};

/* What an ARP or discovery frame said about its sender. */
struct net_binding {
    struct ip_address address;
    struct net_station station;
    bool add;      /* the sender wants to talk to us, so it is worth a new entry */
    bool override; /* it may replace a MAC address that is known */
};

struct net_host {
    void *context;
    const struct log *log;

    /*
     * Room for a frame of the port's MTU plus NET_FRAME_OVERHEAD, or NULL if there is none now.
     * `send` sends the room given last; room that is not sent is simply given again.
     */
    uint8_t *(*buffer)(void *context, uint16_t port);
    void (*send)(void *context, uint16_t port, size_t length);

    /* To be given to net_learn of every other worker. */
    void (*learned)(void *context, const struct net_binding *binding);

    /* Another station has claimed one of our addresses. May be NULL. */
    void (*rival)(void *context, const struct net_station *station);
};

enum net_packet_kind {
    NET_PACKET_SCTP,
    NET_PACKET_TOO_BIG,
    NET_PACKET_PROTOCOL_UNREACHABLE,
    NET_PACKET_HOST_UNREACHABLE,
};

/*
 * An SCTP packet from `remote`, or an ICMP error that quotes one which we sent there. Either way
 * the payload starts at the common header and has at least its ports and tag.
 */
struct net_packet {
    struct ip_address local, remote;
    const uint8_t *payload;
    uint32_t length;
    uint32_t mtu; /* NET_PACKET_TOO_BIG */
    struct net_station from;
    uint8_t kind;
    bool is_verified; /* for the host to set: a device has found its CRC32c good */
};

struct net;

/*
 * Starts out silent. `seed` keys the tables and numbers the fragments: it should be unpredictable.
 * The interfaces must outlive the result; the host is copied. NULL if out of memory.
 */
struct net *net_create(const struct interfaces *interfaces, const struct net_host *host,
                       uint64_t seed);
void net_destroy(struct net *net);

/* While not serving, nothing is answered, passed up or sent. */
void net_serve(struct net *net, bool serving);

/* Tells the port's links, twice and at a measured pace, that its addresses are here. */
void net_announce(struct net *net, uint16_t port);

/* Starts a turn: sets the time for the calls below, runs the timers and takes back payloads. */
void net_poll(struct net *net, nanos now);

/* When net_poll must run next, or NEVER. */
nanos net_deadline(const struct net *net);

/*
 * One frame. True if it yields a packet for SCTP, whose payload lies in the frame or stays in our
 * memory until the next net_poll.
 */
bool net_input(struct net *net, uint16_t port, const uint8_t *frame, size_t length,
               struct net_packet *packet);

void net_learn(struct net *net, const struct net_binding *binding);

/*
 * Until this is called with NULL, what is sent to the packet's source goes straight back to the
 * station that it came from. Answering a stranger thus needs no route and leaves no state.
 */
void net_answer(struct net *net, const struct net_packet *packet);

/* Asks for the next hop's MAC address now, even if one is known, so that traffic need not wait. */
void net_resolve(struct net *net, const struct ip_address *local, const struct ip_address *remote);

/*
 * Room for an SCTP packet of up to `size` octets, or NULL if the port has none now. Fill it and
 * call net_send before anything else. A packet longer than the port's MTU, or than `mtu` unless
 * that is 0, leaves in fragments. One whose neighbour is not yet known is held, within a bound.
 */
uint8_t *net_buffer(struct net *net, const struct ip_address *local,
                    const struct ip_address *remote, size_t size);
void net_send(struct net *net, size_t length, uint16_t mtu);

/* Before net_send, with its arguments: whether the packet's CRC32c may be left zero for the port.
 */
bool net_port_adds_checksum(const struct net *net, size_t length, uint16_t mtu);

/* NET_COUNTERS of them. Any thread may read them. */
const struct counter *net_counters(const struct net *net);
