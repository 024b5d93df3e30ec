/* The number that says how well an instance could serve, and when an active makes way for it. */
#pragma once

#include "dataplane/base/util.h"

struct fitness_facts {
    bool can_listen;
    unsigned addresses, with_carrier; /* the service addresses */
    unsigned nodes;                   /* that its own links reach; 0 on a shared address */
    bool has_both_roles;              /* among those nodes */
};

/* 0 if it could not carry traffic. Both roles count first, then the nodes, then the addresses. */
uint32_t fitness_of(struct fitness_facts facts);

unsigned fitness_nodes(uint32_t fitness);
bool fitness_has_both_roles(uint32_t fitness);

/* What an active knows of the pair. */
struct comparison {
    nanos active_since;
    uint32_t own, standby;
    nanos standby_seen_at;
    bool has_standby; /* that is ready, and has not resigned */
    bool is_ranked;   /* else `standby` is unknown */
    bool is_synced, routes_alike;
    bool has_node_cut_off; /* a port of the active's is down, and a node has no other path */
    bool has_lost_nodes;   /* on a shared address: some were up in this spell, and none is now */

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
        SHORT_OF_SOME,   /* ports or links */
        SHORT_OF_NODES,  /* all of them, for a cause that neither instance can see */
        SHORT_OF_LINKS,  /* to every node of one role, or of both */
        SHORT_OF_A_PATH, /* a node's only one */
        SHORT_OF_CARRIER,
    } shortfall;
    nanos due;
    nanos active_since, unable_since;
    nanos cut_since;  /* from one node at least */
    nanos well_since; /* 0 while it is unable, or short of anything */
    bool has_tried;   /* a switchover, for this shortfall */

    unsigned moves;        /* lately, that were not urgent */
    unsigned urgent_moves; /* since it last served well for a while */
    nanos moved_at;
};

/* Whether traffic is known to be lost meanwhile, so that the links cannot be waited for. */
bool shortfall_is_urgent(enum shortfall shortfall);

/* Call it when the comparison changes, and often while `own` is 0 or the lower, or nodes are lost.
 */
enum way_out making_way_step(struct making_way *way, const struct comparison *pair, nanos now);
