/* The number that says how well an instance could serve, and when an active makes way for it. */
#pragma once

#include "dataplane/base/util.h"

struct fitness_facts {
    bool can_listen;
    unsigned addresses, with_carrier; /* the service addresses */
    unsigned nodes;                   /* that its own links reach; 0 on a shared address */
};

/* 0 if it could not carry traffic. More nodes count for more than any share of the addresses. */
uint32_t fitness_of(struct fitness_facts facts);

unsigned fitness_nodes(uint32_t fitness);

/* What an active knows of the pair. */
struct comparison {
    nanos active_since;
    uint32_t own, standby;
    nanos standby_seen_at;
    bool has_standby; /* that is ready, and has not resigned */
    bool is_ranked;   /* else `standby` is unknown */
    bool is_alike;    /* it is synced, and routes as this instance does */

    enum store_pace {
        STORE_PROMPT,
        STORE_SLOW, /* an answer is overdue */
        STORE_DOWN,
    } store;
    bool switchover_keeps_links;
    bool may_lose_traffic; /* by staying: a node is down, or could be cut off unnoticed */
};

enum way_out {
    WAY_STAY,
    WAY_SWITCH_OVER,
    WAY_RESIGN,
};

/* Zero it at the start. */
struct making_way {
    enum shortfall {
        SHORT_OF_NOTHING,
        SHORT_OF_SOME, /* ports or links */
        SHORT_OF_LINKS,
        SHORT_OF_CARRIER,
    } shortfall;
    nanos due;
    nanos active_since, unable_since;
    bool has_tried; /* a switchover, for this shortfall */

    unsigned moves; /* lately, while it could still carry traffic */
    nanos moved_at;
};

/* Call it when the comparison changes, and often while `own` is 0 or the lower. */
enum way_out making_way_step(struct making_way *way, const struct comparison *pair, nanos now);
