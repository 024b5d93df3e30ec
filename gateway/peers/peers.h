/*
 * The coordinator's state: which nodes can be reached, and when each SGSN-VLR pair was last reset.
 * One thread feeds it the workers' events and publishes the views that it builds.
 */
#pragma once

#include "gateway/peers/view.h"

enum peer_event_kind {
    PEER_REPORT, /* `worker` says that `node` is now `status` */
    PEER_RESET,  /* a RESET-INDICATION from `node`, by `link`, has been queued for `target` */
};

struct peer_event {
    enum peer_event_kind kind;
    node_id node, target;
    link_id link;
    uint16_t worker;
    struct node_status status;
};

struct peers;

/* NULL if there is no memory. The topology must outlive it. */
struct peers *peers_create(const struct topology *topology);

/* Frees every view too. */
void peers_destroy(struct peers *peers);

/* False, with nothing counted, if there is no memory; the same event may be tried again. */
bool peers_step(struct peers *peers, const struct peer_event *event);

/*
 * A view of all events so far, or NULL if there is no memory. The one before it stays valid until
 * peers_reclaim, which must come before the next call.
 */
const struct view *peers_publish(struct peers *peers);

/* To be called when no thread can still be reading the view before the newest. */
void peers_reclaim(struct peers *peers);
