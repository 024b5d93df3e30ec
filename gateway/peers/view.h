/* What the coordinator publishes. A view never changes; a newer one replaces it. */
#pragma once

#include "dataplane/base/plan.h"
#include "gateway/link/links.h"

#define WIPE_UNCONFIRMED UINT32_MAX

/* An SGSN and a VLR. */
struct pair {
    uint32_t epoch;  /* of its last reset */
    uint32_t spread; /* of the last that the gateway spread to it, or 0 */
    uint32_t wiped;  /* an ACCEPT stamped below this was sent before the VLR obeyed a spread */
    uint8_t owed;    /* resets that either end has yet to acknowledge; its updates wait meanwhile */
};

struct evacuation {
    bool started;   /* until the member is undrained or it is aborted */
    uint16_t done;  /* SGSNs, or pools of them, whose turn has come */
    uint16_t total; /* likewise */
    nanos interval;
};

/* How a node is to be used, beyond whether it can be reached. */
struct service {
    bool draining;
    bool silent;          /* it has stopped answering updates */
    uint16_t resets_owed; /* to it */
    nanos serves_from;    /* when slow start begins; ahead during hold-down, 0 until it returns */
    struct evacuation evacuation;
};

struct rebalance {
    uint8_t share; /* in percent; 0 while there is none */
    uint32_t rate; /* moves a second */
};

struct view {
    uint64_t version;

    /*
     * Grows with each publication that holds a reset. A message is stamped with it on arrival, and
     * an association stands only while its stamp is not below the epoch of its pair.
     */
    uint32_t epoch;
    const struct pair **pairs; /* by SGSN, then by VLR */

    struct node_status *nodes;
    struct service *services;     /* by node */
    struct rebalance *rebalances; /* by pool */

    /* What a worker compares with its own counts, to know that its events have been published. */
    uint64_t reports[PLAN_WORKERS_MAX];
    uint32_t *resets; /* by the link that brought them */
};

static inline const struct pair *view_pair(const struct view *view, node_id sgsn, node_id vlr)
{
    return &view->pairs[sgsn][vlr];
}

static inline bool view_reaches(const struct view *view, node_id node, enum reach at_least)
{
    return view->nodes[node].reach >= at_least && !view->nodes[node].subsystem_prohibited;
}

static inline bool view_is_up(const struct view *view, node_id node)
{
    return view_reaches(view, node, REACH_RESTRICTED);
}
