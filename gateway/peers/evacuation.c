/*
 * Emptying a VLR. A live association can be silent for days, so draining alone moves few. After a
 * reset in the pool's name, an SGSN may register each mobile again at its next routing area update
 * (TS 29.018 11.3.1). Each SGSN gets one in turn, whether or not the table knows of a subscriber
 * there.
 *
 * A pool hides a member's death from the SGSNs, which would otherwise choose another VLR (6.2.1.2).
 * So a member that stays out of service is evacuated unasked.
 */
#include "gateway/peers/state.h"

#include <stdlib.h>

/* Those subscribers miss calls until their SGSN's turn, and the updates come over an hour anyway.
 */
#define AUTOMATIC_INTERVAL (100 * MILLISECOND)

bool evacuation_visits(const struct topology *topology, node_id member, node_id sgsn)
{
    return topology->nodes[sgsn].role == ROLE_SGSN && shown_as_pool(topology, member, sgsn) &&
           party_get(topology, party_shown(topology, sgsn, member)).members[0] == sgsn;
}

bool evacuation_spreads(const struct topology *topology, node_id member)
{
    const struct node_pool *pool = &topology->pools[topology->nodes[member].pool];
    for (size_t sgsn = 0; sgsn < topology->node_count; sgsn++)
        if (evacuation_visits(topology, member, sgsn) &&
            pool_reset_is_spread(topology, pool, party_shown(topology, sgsn, member)))
            return true;
    return false;
}

void evacuation_start(struct peers *peers, node_id member, struct evacuation plan, nanos now)
{
    struct service *service = &views_edit(peers)->services[member];
    service->draining |= !plan.automatic;
    service->evacuation = (struct evacuation){
        .started = true, .automatic = plan.automatic, .interval = plan.interval};
    for (size_t sgsn = 0; sgsn < peers->topology->node_count; sgsn++)
        service->evacuation.total += evacuation_visits(peers->topology, member, sgsn);
    struct watch *watch = &peers->watches[member];
    free(watch->visited);
    watch->visited = peers->host.allocate(peers->topology->node_count * sizeof *watch->visited);
    watch->next_turn = now;
}

void evacuation_stop(struct peers *peers, node_id member)
{
    views_edit(peers)->services[member].evacuation = (struct evacuation){0};
    peers->watches[member].evacuate_at = NEVER;
}

void evacuation_void(struct peers *peers, node_id member)
{
    for (size_t sgsn = 0; sgsn < peers->topology->node_count; sgsn++)
        if (view_pair(peers->draft, sgsn, member)->evacuated)
            views_edit_pair(peers, sgsn, member)->evacuated = false;
    struct evacuation evacuation = peers->draft->services[member].evacuation;
    if (evacuation.started)
        evacuation_start(peers, member, evacuation, peers->watches[member].next_turn);
}

static bool awaits_turn(const struct peers *peers, node_id member, node_id sgsn)
{
    return evacuation_visits(peers->topology, member, sgsn) &&
           !peers->watches[member].visited[sgsn];
}

void evacuation_mark_visited(struct peers *peers, node_id member, node_id sgsn)
{
    if (!awaits_turn(peers, member, sgsn))
        return;
    peers->watches[member].visited[sgsn] = true;
    views_edit(peers)->services[member].evacuation.done++;
}

static void take_turn(struct peers *peers, node_id member, nanos now)
{
    struct watch *watch = &peers->watches[member];
    node_id sgsn = 0;
    while (!awaits_turn(peers, member, sgsn))
        sgsn++;
    party_id far = party_shown(peers->topology, sgsn, member);
    watch->next_turn = round_evacuate(peers, member, far, now);
    if (watch->next_turn)
        return;
    evacuation_mark_visited(peers, member, sgsn);
    struct party told = party_get(peers->topology, far);
    for (size_t i = 0; i < told.member_count; i++)
        views_edit_pair(peers, told.members[i], member)->evacuated = true;
    watch->next_turn = now + peers->draft->services[member].evacuation.interval;
}

/* One that the operator has drained meanwhile stays empty, so its evacuation becomes theirs. */
static void end_automatic(struct peers *peers, node_id member)
{
    struct service *service = &views_edit(peers)->services[member];
    service->evacuation.automatic = false;
    service_drain(peers, member, service->draining);
}

/* While the others reject every update, one more would only end their subscribers' associations. */
static bool has_relief(const struct view *view, const struct node_pool *pool, node_id member)
{
    for (const node_id *other = pool->members; other < pool->members + pool->member_count; other++)
        if (*other != member && view_is_in_service(view, *other) &&
            !view->services[*other].rejecting)
            return true;
    return false;
}

/*
 * The time counts only while another member could take the subscribers. So no reset follows when it
 * was the gateway that was cut off, and the members return one by one.
 */
static nanos watch_member(struct peers *peers, const struct node_pool *pool, node_id member,
                          nanos now)
{
    const struct service *service = &peers->draft->services[member];
    nanos *due = &peers->watches[member].evacuate_at;
    if (view_is_up(peers->draft, member) && !service_is_out(service)) {
        *due = 0;
        if (service->evacuation.automatic)
            end_automatic(peers, member);
        return NEVER;
    }
    if (*due == NEVER)
        return NEVER;
    if (service->evacuation.started || !pool->evacuate_after ||
        !has_relief(peers->draft, pool, member)) {
        *due = 0;
        return NEVER;
    }
    *due = min_u64(*due ? *due : NEVER, now + pool->evacuate_after);
    if (now < *due)
        return *due;
    /* A spread costs every member's subscribers their pages, which a mere guess does not justify.
     */
    if (!peers->watches[member].tally.hints && evacuation_spreads(peers->topology, member))
        return *due = now + pool->evacuate_after;
    log_line(&peers->host.log, LOG_LEVEL_WARNING,
             "node %s has been out of service for evacuate_after: resetting the SGSNs in the name "
             "of pool %s, so that its subscribers move to other members",
             peers->topology->nodes[member].name, pool->name);
    evacuation_start(peers, member,
                     (struct evacuation){.automatic = true, .interval = AUTOMATIC_INTERVAL}, now);
    return NEVER;
}

static nanos step_member(struct peers *peers, const struct node_pool *pool, node_id member,
                         nanos now)
{
    nanos deadline = watch_member(peers, pool, member, now);
    const struct evacuation *evacuation = &peers->draft->services[member].evacuation;
    if (!evacuation->started || evacuation->done == evacuation->total ||
        (evacuation->automatic && !has_relief(peers->draft, pool, member)))
        return deadline;
    if (now >= peers->watches[member].next_turn)
        take_turn(peers, member, now);
    return peers->watches[member].next_turn;
}

nanos evacuations_step(struct peers *peers, nanos now)
{
    nanos deadline = NEVER;
    for (size_t id = 0; id < peers->topology->pool_count; id++) {
        const struct node_pool *pool = &peers->topology->pools[id];
        for (size_t i = 0; pool->role == ROLE_VLR && i < pool->member_count; i++)
            deadline = min_u64(deadline, step_member(peers, pool, pool->members[i], now));
    }
    return deadline;
}
