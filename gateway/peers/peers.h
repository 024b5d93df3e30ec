/*
 * The coordinator's state: which nodes can be reached and should be used, when each SGSN-VLR pair
 * was last reset, and who is owed a reset. One thread feeds it events and the time, publishes the
 * views that it builds, and only then carries out its orders.
 */
#pragma once

#include "gateway/peers/view.h"
#include "gateway/topology/party.h"

enum peer_event_kind {
    /* From the workers. */
    PEER_REPORT,        /* `worker` says that `node` is now `status` */
    PEER_RESET_RELAYED, /* a RESET-INDICATION from `node`, by `link`, is queued for `party` */
    PEER_RESET,         /* one that a pool has a part in, and that is the gateway's to pass on */
    PEER_RESET_ACK,     /* likewise */

    /* From time to time, for each member of a VLR pool and each SGSN. */
    PEER_TALLY,

    /* From the operator, who has been checked: `node` is a member of a VLR pool, `pool` is one. */
    PEER_DRAIN,
    PEER_UNDRAIN,
    PEER_EVACUATE, /* drains too; a new one starts from the first SGSN */
    PEER_STOP_EVACUATION,
    PEER_REBALANCE, /* a share of 0 ends it */
};

/* What the workers have counted of a node since the start. */
struct tally {
    /* Of a VLR. */
    uint64_t updates, answers, accepts;
    uint64_t failures;     /* rejects with the cause "network failure" or "congestion" */
    uint64_t late_accepts; /* to an SGSN that has had its turn in the VLR's evacuation */
    uint64_t hints;        /* the subscribers that it has now */

    /*
     * Of an SGSN: the pages for associations of the pool in whose name it was last reset, and the
     * rejects for those that are older than that reset.
     */
    uint64_t pages, paging_rejects;
};

struct peer_event {
    enum peer_event_kind kind;
    node_id node;
    party_id party; /* that it was addressed to */
    pool_id pool;
    link_id link;
    uint16_t worker;
    union {
        struct node_status status;
        struct tally tally;
        nanos interval; /* between an evacuation's SGSNs */
        struct rebalance rebalance;
    };
};

/* A RESET-INDICATION or RESET-ACK to be sent. */
struct peer_order {
    uint8_t type;
    node_id to;
    party_id from;
};

struct peers_host {
    void *context;
    void (*order)(void *context, struct peer_order order);
    /* Zeroed, for free(). Never NULL: workers wait for these events, so it waits for memory. */
    void *(*allocate)(size_t size);
    struct log log;
    /* Whether the SGSN may hold associations under the VLR's own number. NULL says no. */
    bool (*holds_own_number)(void *context, const struct view *view, node_id sgsn, node_id vlr);
};

struct peers;

/* The topology must outlive it. */
struct peers *peers_create(const struct topology *topology, const struct peers_host *host);

/* Frees every view too. */
void peers_destroy(struct peers *peers);

void peers_take(struct peers *peers, const struct peer_event *event, nanos now);

/* After events, and at the time that it returns. */
nanos peers_step(struct peers *peers, nanos now);

/*
 * A view of everything so far, or NULL if the newest one is that. The one before it stays valid
 * until peers_reclaim, which must come before the next call.
 */
const struct view *peers_publish(struct peers *peers);

/* To be called when no thread can still be reading the view before the newest. */
void peers_reclaim(struct peers *peers);

/* Whether evacuating `member` gives `sgsn` a turn. A pool of SGSNs has one, as its first member. */
bool evacuation_visits(const struct topology *topology, node_id member, node_id sgsn);

/* Whether the reset of a member's evacuation is spread toward any SGSN. */
bool evacuation_spreads(const struct topology *topology, node_id member);
