/* Which member of a VLR pool gets a message. */
#include "gateway/subscriber/partitions.h"

#define PROBE_INTERVAL SECOND

static node_id hash_owner(const struct partitions *partitions, const struct message *message)
{
    return partitions->topology->pools[message->pool].owners[gsgw_imsi_hash(message->imsi)];
}

static enum why why_passed_over(const struct partitions *partitions, node_id member)
{
    const struct service *service = &partitions->view->services[member];
    if (!view_is_up(partitions->view, member))
        return WHY_DOWN;
    if (service->draining)
        return WHY_DRAINING;
    return service->serves_from > partitions->now ? WHY_HELD_DOWN : WHY_SILENT;
}

static inline node_id choose(const struct partitions *partitions,
                             const struct subscriber *subscriber, struct message *message,
                             member_test *test)
{
    node_id current = subscriber->record.vlr;
    bool has_member = is_addressed(partitions->topology, message, current);
    if (has_member && test(partitions, current))
        return picked(message, current, WHY_CURRENT);
    node_id owner = hash_owner(partitions, message);
    bool owner_will_do = test(partitions, owner);
    if (LIKELY(owner_will_do && !has_member))
        return picked(message, owner, WHY_HASH);
    message->detail = has_member ? current : owner;
    return picked(message, owner_will_do ? owner : member_any(partitions, message, test),
                  why_passed_over(partitions, message->detail));
}

node_id vlr_pool_choose(const struct partitions *partitions, const struct subscriber *subscriber,
                        struct message *message)
{
    return choose(partitions, subscriber, message, member_is_reachable);
}

/* An SGSN never repeats an update and any member can serve one, so none waits out T(r) needlessly.
 */
static bool is_serving(const struct partitions *partitions, node_id member)
{
    const struct service *service = &partitions->view->services[member];
    return view_is_up(partitions->view, member) && !service->draining &&
           service->serves_from <= partitions->now &&
           (!service->silent || partitions->gates[member].probe_at <= partitions->now);
}

/* Held down or silent, but better than a reject. */
static bool is_up(const struct partitions *partitions, node_id member)
{
    return view_is_up(partitions->view, member) && !partitions->view->services[member].draining;
}

static bool may_return(const struct partitions *partitions, node_id member)
{
    return member_is_reachable(partitions, member) && !partitions->view->services[member].draining;
}

/* TS 29.018 6.2.1: its VLR is already at work on it, even if it has begun to drain since. */
static bool repeats_pending(const struct partitions *partitions,
                            const struct subscriber *subscriber, const struct message *request)
{
    struct record record = subscriber->record;
    return record.sgsn == request->source && update_fits(partitions, subscriber, request) &&
           is_addressed(partitions->topology, request, record.vlr) &&
           view_is_up(partitions->view, record.vlr);
}

static node_id rebalanced(struct partitions *partitions, struct message *request, node_id member)
{
    struct rebalance rebalance = partitions->view->rebalances[request->pool];
    if (LIKELY(!rebalance.share) || rebalance_lot(request->flow) >= rebalance.share)
        return member;
    node_id owner = hash_owner(partitions, request);
    if (owner == member || !is_serving(partitions, owner) ||
        !pace_allows(partitions, &partitions->pools[request->pool].paced_until, rebalance.rate))
        return member;
    partitions_count(partitions, TRACKING_REBALANCED);
    request->detail = member;
    return picked(request, owner, WHY_REBALANCED);
}

node_id vlr_pool_choose_for_update(struct partitions *partitions,
                                   const struct subscriber *subscriber, struct message *request)
{
    bool was_held = request->target != NO_NODE; /* so no VLR has seen it */
    if (UNLIKELY(subscriber->record.state == STATE_UPDATE_PENDING) && !was_held &&
        !subscriber_pending(partitions, subscriber)->held &&
        repeats_pending(partitions, subscriber, request))
        return picked(request, subscriber->record.vlr, WHY_REPEAT);

    node_id member = choose(partitions, subscriber, request, is_serving);
    if (UNLIKELY(member == NO_NODE)) {
        member = choose(partitions, subscriber, request, is_up);
        return member != NO_NODE ? member : choose(partitions, subscriber, request, may_return);
    }
    member = rebalanced(partitions, request, member);
    if (UNLIKELY(partitions->view->services[member].silent))
        partitions->gates[member].probe_at =
            partitions->now + PROBE_INTERVAL * partitions->topology->workers;
    return member;
}
