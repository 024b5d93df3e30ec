/* Which member of a VLR pool gets a message. */
#include "dataplane/base/cursor.h"
#include "gateway/subscriber/partitions.h"

#define PROBE_INTERVAL SECOND
#define NRI_CONTAINER_BITS 16 /* of which the first ten are the TMSI's (TS 29.018 18.4.28) */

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
    if (service->serves_from > partitions->now)
        return WHY_HELD_DOWN;
    if (service->silent)
        return WHY_SILENT;
    return service->sick ? WHY_SICK : WHY_FAILED;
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

/* Another member would ignore the message, or acknowledge a detach and so hide its loss. */
node_id vlr_pool_choose(const struct partitions *partitions, const struct subscriber *subscriber,
                        struct message *message)
{
    if (LIKELY(is_addressed(partitions->topology, message, subscriber->record.vlr)))
        return picked(message, subscriber->record.vlr, WHY_CURRENT);
    return choose(partitions, subscriber, message, member_is_reachable);
}

node_id vlr_pool_nri_owner(const struct partitions *partitions, const struct message *request)
{
    const struct node_pool *pool = &partitions->topology->pools[request->pool];
    struct gsgw_octets bssap = bssap_of(request), container;
    if (!pool->nri_owners ||
        !gsgw_bssap_find(bssap.at, bssap.length, GSGW_IE_NRI_CONTAINER, &container) ||
        container.length < NRI_CONTAINER_BITS / 8)
        return NO_NODE;
    return pool->nri_owners[load_be16(container.at) >> (NRI_CONTAINER_BITS - pool->nri_bits)];
}

static struct recent_key failure_of(gsgw_digits imsi, node_id member)
{
    return (struct recent_key){imsi, member, GSGW_BSSAP_LOCATION_UPDATE_REJECT};
}

void vlr_pool_pass_over(struct partitions *partitions, gsgw_digits imsi, node_id member,
                        nanos expires)
{
    recent_keep(partitions->failures, failure_of(imsi, member), true, partitions->now, expires);
    partitions->failures_until = max_u64(partitions->failures_until, expires);
}

SIDE_PATH void vlr_pool_forgive(struct partitions *partitions, gsgw_digits imsi, node_id member)
{
    recent_take(partitions->failures, failure_of(imsi, member), partitions->now);
}

static uint64_t members_that_failed(const struct partitions *partitions,
                                    const struct message *request)
{
    const struct node_pool *pool = &partitions->topology->pools[request->pool];
    uint64_t ranks = 0;
    for (size_t rank = 0; rank < pool->member_count; rank++)
        if (recent_get(partitions->failures, failure_of(request->imsi, pool->members[rank]),
                       partitions->now))
            ranks |= (uint64_t)1 << rank;
    return ranks;
}

/* An SGSN never repeats an update and any member can serve one, so none waits out T(r) needlessly.
 */
static bool is_serving(const struct partitions *partitions, node_id member)
{
    const struct service *service = &partitions->view->services[member];
    return view_is_up(partitions->view, member) && !service->draining &&
           service->serves_from <= partitions->now &&
           (!service_is_out(service) || partitions->gates[member].probe_at <= partitions->now);
}

static bool has_not_failed(const struct partitions *partitions, node_id member)
{
    return is_serving(partitions, member) &&
           !(partitions->passed_over & member_bit(partitions, member));
}

/* Held down, silent or sick, but better than a reject. */
static bool is_up(const struct partitions *partitions, node_id member)
{
    return view_is_up(partitions->view, member) && !partitions->view->services[member].draining;
}

static bool may_return(const struct partitions *partitions, node_id member)
{
    return member_is_reachable(partitions, member) && !partitions->view->services[member].draining;
}

/* TS 29.018 6.3.4 ii: its VLR is already at work on it, even if it has begun to drain since. */
static bool repeats_pending(const struct partitions *partitions,
                            const struct subscriber *subscriber, const struct message *request)
{
    struct record record = subscriber->record;
    return record.sgsn == request->source && update_fits(partitions, subscriber, request) &&
           is_addressed(partitions->topology, request, record.vlr) &&
           view_is_up(partitions->view, record.vlr) &&
           !service_is_out(&partitions->view->services[record.vlr]);
}

static inline node_id rebalanced(struct partitions *partitions, struct message *request,
                                 node_id member, member_test *test)
{
    struct rebalance rebalance = partitions->view->rebalances[request->pool];
    if (LIKELY(!rebalance.share) || rebalance_lot(request->flow) >= rebalance.share)
        return member;
    node_id owner = hash_owner(partitions, request);
    if (owner == member || !test(partitions, owner) ||
        !pace_allows(partitions, &partitions->pools[request->pool].paced_until, rebalance.rate))
        return member;
    partitions_count(partitions, TRACKING_REBALANCED);
    request->detail = member;
    return picked(request, owner, WHY_REBALANCED);
}

/*
 * The NRI comes before the table (TS 23.272 4.3.5), since the mobile's TMSI says where it is
 * registered even after an update over A or Iu. NO_NODE if no member passes the test.
 */
static inline node_id choose_among_serving(struct partitions *partitions,
                                           const struct subscriber *subscriber,
                                           struct message *request, member_test *test)
{
    node_id member = vlr_pool_nri_owner(partitions, request);
    if (member != NO_NODE && test(partitions, member))
        request->why = WHY_NRI;
    else
        member = choose(partitions, subscriber, request, test);
    return LIKELY(member != NO_NODE) ? rebalanced(partitions, request, member, test) : NO_NODE;
}

/* NO_NODE if no member has failed the subscriber lately, or if no other is serving. */
static SIDE_PATH node_id choose_after_failures(struct partitions *partitions,
                                               const struct subscriber *subscriber,
                                               struct message *request)
{
    partitions->passed_over = members_that_failed(partitions, request);
    return partitions->passed_over
               ? choose_among_serving(partitions, subscriber, request, has_not_failed)
               : NO_NODE;
}

node_id vlr_pool_choose_for_update(struct partitions *partitions,
                                   const struct subscriber *subscriber, struct message *request)
{
    bool was_held = request->target != NO_NODE; /* so no VLR has seen it */
    if (UNLIKELY(subscriber->record.state == STATE_UPDATE_PENDING) && !was_held &&
        !subscriber_pending(partitions, subscriber)->held &&
        repeats_pending(partitions, subscriber, request))
        return picked(request, subscriber->record.vlr, WHY_REPEAT);

    node_id member = UNLIKELY(partitions->now < partitions->failures_until)
                         ? choose_after_failures(partitions, subscriber, request)
                         : NO_NODE;
    if (LIKELY(member == NO_NODE))
        member = choose_among_serving(partitions, subscriber, request, is_serving);
    if (UNLIKELY(member == NO_NODE)) {
        member = choose(partitions, subscriber, request, is_up);
        return member != NO_NODE ? member : choose(partitions, subscriber, request, may_return);
    }
    if (UNLIKELY(service_is_out(&partitions->view->services[member])))
        partitions->gates[member].probe_at =
            partitions->now + PROBE_INTERVAL * partitions->topology->workers;
    return member;
}
