/* The MAC addresses of next hops: a bounded table, filled by ARP and neighbour discovery alike. */
#pragma once

#include <sys/queue.h>

#include "dataplane/base/fifo.h"
#include "dataplane/net/net.h"

#define NEIGHBOUR_SLOTS 8192
#define NEIGHBOUR_WINDOW 16             /* the slots, from its hash on, where an entry may be */
#define NEIGHBOUR_FRESH (5 * SECOND)    /* after which one that is in use is asked again */
#define NEIGHBOUR_RETRY SECOND          /* RFC 1122 section 2.3.2.1, RFC 4861 section 10 */
#define NEIGHBOUR_SOLICITATIONS 3       /* before it is given up */
#define NEIGHBOUR_HELD_BYTES (64 << 10) /* for one neighbour: many links may share a router */
#define NEIGHBOUR_HELD_BLOCKS 2048      /* for all of them; a block holds at least one frame */

struct neighbour {
    struct ip_address address;
    struct net_station station;
    bool occupied, resolved;
    uint8_t solicitations; /* unanswered so far; if not 0, it is in the list of the solicited */
    const struct interface *asker;
    nanos confirmed, used, solicited;
    struct fifo held; /* whole frames, but for their destination */
    TAILQ_ENTRY(neighbour) in_solicited;
};

struct neighbours {
    TAILQ_HEAD(, neighbour) solicited; /* longest ago first */
    struct pool held_blocks;
    struct neighbour slots[NEIGHBOUR_SLOTS + NEIGHBOUR_WINDOW];
};

/* On zeroed memory. */
void neighbours_init(struct neighbours *neighbours, size_t longest_frame);
void neighbours_destroy(struct neighbours *neighbours);

/* The hop's entry, made if need be. It is solicited if it is unresolved, stale or `doubted`. */
struct neighbour *neighbour_use(struct net *net, const struct next_hop *hop, bool doubted);

/* The hop's entry as it is, or NULL. */
struct neighbour *neighbour_find(struct net *net, const struct next_hop *hop);

/* Room for a frame that leaves once the neighbour is resolved, or NULL if too much is held. */
uint8_t *neighbour_hold(struct net *net, struct neighbour *neighbour, size_t length);

/* Learns a binding and tells the other workers, unless it claims an address of ours. */
void neighbour_heard(struct net *net, const struct net_binding *binding);

void neighbours_poll(struct net *net);
nanos neighbours_deadline(const struct neighbours *neighbours);
