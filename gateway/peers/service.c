/* Whether a VLR that can be reached should get updates: flaps, slow start, and silence. */
#include "gateway/peers/state.h"

/* A VLR that goes down within this time of returning has flapped. */
#define FLAP_WITHIN (60 * SECOND)

/* One or two updates without an answer prove little: the VLR drops those that a detach overtakes.
 */
#define UNANSWERED_MIN 3

void service_drain(struct peers *peers, node_id member, bool draining)
{
    struct service *service = &views_edit(peers)->services[member];
    service->draining = draining;
    if (!draining)
        service->evacuation = (struct evacuation){0};
}

void service_report(struct peers *peers, node_id node, struct node_status status, nanos now)
{
    struct view *draft = views_edit(peers);
    struct watch *watch = &peers->watches[node];
    struct service *service = &draft->services[node];
    bool was_up = view_is_up(draft, node);
    draft->nodes[node] = status;
    if (view_is_up(draft, node) == was_up)
        return;
    if (was_up) {
        watch->flapped = service->serves_from && now - watch->up_since < FLAP_WITHIN;
        service->silent = false;
        return;
    }
    const struct node *returned = &peers->topology->nodes[node];
    nanos hold_down = watch->flapped ? returned->overload.hold_down : 0;
    if (hold_down)
        log_line(&peers->host.log, LOG_LEVEL_WARNING, "node %s is flapping: held down for %.1f s",
                 returned->name, (double)hold_down / SECOND);
    if (watch->up_since)
        service->serves_from = now + hold_down;
    watch->up_since = now;
}

static void mark_answering(struct peers *peers, node_id node, nanos now)
{
    if (!peers->draft->services[node].silent)
        return;
    log_line(&peers->host.log, LOG_LEVEL_INFO, "node %s answers location updates again",
             peers->topology->nodes[node].name);
    struct service *service = &views_edit(peers)->services[node];
    service->silent = false;
    service->serves_from = now;
}

void service_tally(struct peers *peers, node_id node, struct tally tally, nanos now)
{
    struct watch *watch = &peers->watches[node];
    if (tally.answers != watch->tally.answers || !view_is_up(peers->draft, node)) {
        watch->tally = tally;
        watch->unanswered_at = 0;
        mark_answering(peers, node, now);
        return;
    }
    const struct node *member = &peers->topology->nodes[node];
    nanos patience = peers->topology->pools[member->pool].silent_after;
    if (!patience || tally.updates - watch->tally.updates < UNANSWERED_MIN ||
        peers->draft->services[node].silent)
        return;
    if (!watch->unanswered_at)
        watch->unanswered_at = now;
    if (now - watch->unanswered_at < patience)
        return;
    log_line(&peers->host.log, LOG_LEVEL_ERROR,
             "node %s is up but answers no location updates: other members of its pool take them, "
             "and it is probed with one a second",
             member->name);
    views_edit(peers)->services[node].silent = true;
}
