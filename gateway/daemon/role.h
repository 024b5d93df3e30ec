/* Where this instance stands in its pair. One without an `ha` section is always active. */
#pragma once

#include "dataplane/base/error.h"

struct gateway;

struct role_status {
    bool paired; /* it has an `ha` section; what follows `active` means nothing otherwise */
    bool active;
    bool confirming; /* an active that was paused, and is silent until it knows that it still is */
    bool elected;    /* to be the active, which it is once the main thread has seen to it */
    nanos active_since; /* of its latest spell as the active; 0 if there has been none */
    uint64_t term;
    bool redis_up;
    bool peer_seen;     /* the other instance is alive, by its heartbeat or by Redis */
    bool peer_resigned; /* its last word was that it stops, or cannot serve */
    bool synced;        /* the standby, which is this instance or the other, has the whole table */
    nanos lag;          /* of that standby */

    /* As in the other's last report. */
    bool peer_is_ranked;
    uint32_t peer_fitness;

    /* The term in the other's last report, if that was a standby's or an active's; else 0. */
    uint64_t peer_yielded, peer_serves;
};

/* Any thread but a worker. It waits for no more than a few instructions of another. */
struct role_status role_status(const struct gateway *gateway);

/*
 * Likewise. It is false only while the prefix in Redis is known to be another network's, and
 * only the election may then read or write there.
 */
bool role_may_use_store(const struct gateway *gateway);

/*
 * For a thread that has just read from Redis. A table that commit 9b15dde stored names no network,
 * so this waits for the election's first look at the prefix: once, and for about a second at most.
 */
void role_await_store_check(const struct gateway *gateway);

/* The rest is for the main thread, RCU-offline. */

/* Makes `gateway->ha`, before the workers start, as a standby. Does nothing without the section. */
bool role_open(struct gateway *gateway, struct error *error);

/* Starts the election, once all else runs. */
bool role_start(struct gateway *gateway, struct error *error);

/* Once the workers have ended: lets the other take over at once. */
void role_close(struct gateway *gateway);

/* Call role_serve when this is readable. It is -1 without the section. */
int role_bell(const struct gateway *gateway);

/* Carries out what the election has decided. */
void role_serve(struct gateway *gateway);

/* For a switchover. The last two are called while frozen, once the lease and the term have moved.
 */
uint64_t role_run_id(const struct gateway *gateway);
void role_yield(struct gateway *gateway, uint64_t term);  /* the links have been let go */
void role_assume(struct gateway *gateway, uint64_t term); /* the links have been resumed */

/* Has every worker announce its addresses, so that neighbours send their traffic here. */
void role_reclaim_addresses(struct gateway *gateway);
