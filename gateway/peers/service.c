/* Whether a VLR that can be reached should get updates: drains, flaps and slow start. */
#include "gateway/peers/state.h"

/* A VLR that goes down within this time of returning has flapped. */
#define FLAP_WITHIN (60 * SECOND)

void service_drain(struct peers *peers, node_id member, bool draining)
{
    struct service *service = &views_edit(peers)->services[member];
    service->draining = draining;
    if (draining || service->evacuation.automatic)
        return;
    service->evacuation = (struct evacuation){0};
    evacuation_void(peers, member);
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
        health_forget(peers, node);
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
