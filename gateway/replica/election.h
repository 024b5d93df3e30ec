/*
 * Which of two instances serves. It has three witnesses of the other: the heartbeat, the lease in
 * Redis, and a probe of the shared addresses. A standby takes over when none of them shows an
 * active and, if Redis answers, it has been granted the lease. Two standbys, or two actives, that
 * see each other compare their reports: the one that can carry traffic, and has the later table,
 * serves. A report that is not ranked says neither, so the lease and the names decide.
 *
 * Tell it what happens, call election_step after that and at `due`, and then read the fields that
 * are marked as results.
 */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/replica/report.h"

enum election_state {
    ELECTION_STANDBY,
    ELECTION_CLAIMING, /* the way is clear, and Redis has been asked for the lease */
    ELECTION_ACTIVE,
    ELECTION_CONFIRMING, /* an active that was paused, silent until it knows that it still is */
};

enum probe_kind {
    PROBE_NONE,
    PROBE_CONNECT, /* the kernel answers, even for a paused active; only a standby can ask */
    PROBE_ARP,     /* the active's worker answers; two actives hear each other */
};

struct election_settings {
    nanos interval, takeover_after;
    bool heartbeat; /* the file gives one, so its silence counts even if it was never heard */
    enum probe_kind probe;
};

/*
 * Each request also leaves the sender's report. A claim is granted if the lease is free, the
 * sender's own or seized, and the stored term is lower, or equal and taken under the sender's name.
 * It then sets the term and the network, and the lease for `takeover_after`. Under a prefix that is
 * another network's, a request writes nothing but the sender's contact for the heartbeat.
 */
struct lease_request {
    enum lease_wish {
        LEASE_LOOK,
        LEASE_CLAIM,
        LEASE_SEIZE,
        LEASE_RELEASE, /* if it is the sender's */
        LEASE_PEEK,    /* only asks whose the prefix is, and leaves no report */
    } wish;
    uint64_t term;
    uint64_t peer_run; /* of the other instance, which is of this network whatever its nodes */
    struct report report;
    nanos asked_at;
};

struct lease_answer {
    bool is_foreign; /* the prefix is another network's; then only `is_in_use` follows */
    bool is_in_use;  /* by an instance of that network */
    bool granted;
    uint64_t holder; /* its run, or 0 while the lease is free */
    nanos remaining;
    uint64_t term;

    /* That of the holder who stood in a claim's way, or the newest of another run, or run 0. */
    struct report other;
    nanos other_age;
};

struct probe_news {
    unsigned unanswered;
    nanos answered_at;
    bool outranked;
};

/* What the instance knows of itself. */
struct election_facts {
    bool ready;       /* its threads turn */
    bool loading;     /* it is reading its first table from Redis, */
    uint64_t batches; /* and has got this far */
    bool complete;
    uint16_t nodes_up;
    uint32_t fitness;
    bool is_unplugged; /* no cable of the service has carrier */
    char interface[REPORT_INTERFACE_SIZE];
    nanos served;
    uint64_t term_seen, nodes, settings, routing;
};

struct election {
    /* Results. */
    enum election_state state;
    const char *cause; /* of the last change of state */
    struct report own;
    nanos serve_from;  /* an active waits for this, to let one that it has displaced fall silent */
    nanos serve_until; /* and is silent from this on, which each beat puts off */
    bool probing;
    bool may_be_replaced; /* an active whose cable was out, and that has not seen the other since */
    bool store_is_foreign; /* so it counts as down */
    unsigned rivals_gone;  /* grows when neighbours may still send our traffic to the other */
    nanos due;

    struct election_settings settings;
    struct election_facts facts;
    nanos stepped_at, beat_due, state_since;
    nanos forced_until, successor_until, resigned_until;
    nanos deferring_since;   /* 0 unless only a better standby holds this one back */
    nanos woke_at;           /* from a pause that the other may have taken for a death */
    nanos unplugged_at;      /* when it last was, or 0 */
    nanos unable_since;      /* 0 unless it leads, and could carry no traffic */
    nanos unable_at;         /* when it last was, while it led */
    nanos nodes_stale_until; /* its connections may be dead, since it was unable for long */
    nanos served;            /* as it is to be reported */
    nanos merged_at;         /* when a later table was taken in that does not count yet, or 0 */
    uint64_t batches;
    nanos batches_at;
    uint16_t flags_sent;
    bool had_table; /* a break in the stream spoils a copy, but leaves it better than none */
    bool promoted;  /* the operator vouches that there is no active */

    struct report peer;
    nanos peer_seen_at, heard_at;
    nanos peer_wrote_after;  /* by our clock, when `peer` last came by heartbeat */
    nanos peer_stored_after; /* likewise, through Redis */
    bool heartbeat_arrives;  /* it has, and Redis has not since shown the other alive and unheard */
    uint64_t active_run;     /* of the last other instance that was seen to be active */
    nanos active_seen_at;
    struct probe_news probe;
    nanos rival_since; /* 0 unless it sees another active */
    uint64_t rival_term;

    bool store_up, asking, ask_due;
    bool foreign_in_use;          /* another network uses the prefix, or did when last seen */
    struct lease_request request; /* the last */
    nanos store_up_since;
    nanos granted_at;      /* when the last claim that was granted had been asked */
    nanos other_holds;     /* since when another has been seen to hold the lease, or 0 */
    uint64_t holder;       /* the run of that one */
    nanos foreign_used_at; /* when that network last held the lease */
    nanos unbound_since;   /* when a prefix that was foreign was first seen not to be, or 0 */
};

void election_init(struct election *election, const struct election_settings *settings,
                   uint64_t run, const char *name, nanos now);

/* Returns whether to send `own` as a heartbeat now. */
bool election_step(struct election *election, nanos now);

void election_hear(struct election *election, const struct report *peer, nanos written_after,
                   nanos now);

/* The next request for Redis, if one is due. It must be answered, with NULL if it failed. */
bool election_ask(struct election *election, nanos now, struct lease_request *request);
void election_answer(struct election *election, const struct lease_answer *answer, nanos now);

/* The operator's. Without `force` it is refused while an active is seen. */
bool election_promote(struct election *election, bool force, nanos now, struct error *error);

/* Having stopped serving: gives the lease up, and lets the other take over without a wait. */
void election_resign(struct election *election, nanos now);

/* The two ends of a switchover, which has moved the lease and the term by itself. */
void election_yield(struct election *election, uint64_t term, nanos now);
void election_assume(struct election *election, uint64_t term, nanos now);

static inline bool election_leads(const struct election *election)
{
    return election->state == ELECTION_ACTIVE || election->state == ELECTION_CONFIRMING;
}

bool election_sees_peer(const struct election *election, nanos now);
bool election_hears_peer(const struct election *election, nanos now);
bool election_has_store(const struct election *election, nanos now);
