/* What the coordinator publishes. A view never changes; a newer one replaces it. */
#pragma once

#include "dataplane/base/plan.h"
#include "gateway/link/links.h"

struct view {
    uint64_t version;

    /*
     * Grows with each publication that holds a reset. A message is stamped with it on arrival, and
     * an association stands only while its stamp is not below the epoch of its pair.
     */
    uint32_t epoch;
    const uint32_t **pair_epochs; /* by SGSN, then by VLR */

    struct node_status *nodes;

    /* What a worker compares with its own counts, to know that its events have been published. */
    uint64_t reports[PLAN_WORKERS_MAX];
    uint32_t *resets; /* by the link that brought them */
};

static inline uint32_t view_pair_epoch(const struct view *view, node_id sgsn, node_id vlr)
{
    return view->pair_epochs[sgsn][vlr];
}
