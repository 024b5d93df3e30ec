/* What the coordinator publishes. A view never changes; a newer one replaces it. */
#pragma once

#include "dataplane/base/plan.h"
#include "gateway/link/links.h"

#define WIPE_UNCONFIRMED UINT32_MAX

/* An SGSN and a VLR. Each epoch is 0 until such a reset has come. */
struct pair {
    uint32_t epoch;      /* of the last reset that ended their associations */
    uint32_t unreliable; /* of the SGSN's last from any pool, if that was the VLR's and no spread */
    uint32_t spread;     /* of the last that the gateway spread to them */
    uint32_t wiped;      /* an ACCEPT stamped below this was sent before the VLR obeyed a spread */
    uint8_t owed;   /* unacknowledged resets that end associations; its updates wait meanwhile */
    bool evacuated; /* the SGSN has had its turn, and the VLR has accepted no update of its since */
};

struct evacuation {
    bool started;   /* until the member is undrained or it is aborted */
    bool automatic; /* the member is down, silent or sick, and it ends when the member recovers */
    uint16_t done;  /* SGSNs, or pools of them, whose turn has come */
    uint16_t total; /* likewise */
    nanos interval;
};

/* How a node is to be used, beyond whether it can be reached. */
struct service {
    bool draining;
    bool silent;            /* it has stopped answering updates */
    bool sick;              /* it rejects nearly every update, while another member does not */
    bool rejecting;         /* it does so, whatever the other members do */
    bool ends_associations; /* an SGSN that rejects pages after a reset, against 11.3.1 */
    uint16_t resets_owed;   /* to it */
    nanos serves_from;      /* when slow start begins; ahead during hold-down, 0 until it returns */
    nanos reset_at;         /* when it last sent a reset, or 0 */
    nanos unanswered_at;    /* when it last missed all the tries of one, or 0 */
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

/* Such a member gets only probes, or the updates that no other member can take. */
static inline bool service_is_out(const struct service *service)
{
    return service->silent || service->sick;
}

/* Whether a member of a VLR pool takes updates, or will when it is no longer held down. */
static inline bool view_is_in_service(const struct view *view, node_id member)
{
    return view_is_up(view, member) && !view->services[member].draining &&
           !service_is_out(&view->services[member]);
}
