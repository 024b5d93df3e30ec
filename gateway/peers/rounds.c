/*
 * Resets that a pool has a part in. A reset names a party, never a set of subscribers:
 *
 * - One that is sent to a pool is owed to every member.
 * - A member's own names the whole pool at the far end, which forgets the other members'
 *   subscribers too. To spread it is to tell those members so, in the far end's name.
 *
 * A round lasts until the sender is acknowledged, and takes in the repeats that come meanwhile.
 */
#include "gateway/peers/state.h"

#include <gsgw/bssap.h>

/* Between two rounds toward a pool. Updates are held meanwhile, so it is short. */
#define POOL_RESET_GAP SECOND

struct round *round_of(struct peers *peers, party_id near, party_id far)
{
    struct round *round = &relation_of(peers, near, far)->round;
    round->near = near;
    round->far = far;
    if (!round->listed) {
        round->listed = true;
        round->next = peers->rounds;
        peers->rounds = round;
    }
    return round;
}

struct progress {
    size_t owed, awaited, acknowledged; /* far nodes; an awaited one is owed and up */
};

static struct progress progress_of(struct peers *peers, const struct round *round)
{
    struct progress progress = {0};
    struct party far = party_get(peers->topology, round->far);
    for (size_t i = 0; i < far.member_count; i++) {
        enum debt_state state = relation_of(peers, far.members[i], round->near)->debt.state;
        progress.owed += state == DEBT_OWED;
        progress.awaited += state == DEBT_OWED && view_is_up(peers->draft, far.members[i]);
        progress.acknowledged += state == DEBT_ACKNOWLEDGED;
    }
    return progress;
}

static void acknowledge(struct peers *peers, node_id sender, party_id far)
{
    party_id name =
        party_shown(peers->topology, party_get(peers->topology, far).members[0], sender);
    peers->host.order(peers->host.context, (struct peer_order){GSGW_BSSAP_RESET_ACK, sender, name});
}

static void owe_far_nodes(struct peers *peers, const struct round *round,
                          const struct node_pool *pool, nanos not_before)
{
    struct party far = party_get(peers->topology, round->far);
    for (size_t i = 0; i < far.member_count; i++)
        debt_owe(peers, far.members[i], round->near, pool, not_before);
}

/* `restarted` has forgotten by itself. */
static void spread(struct peers *peers, struct round *round, node_id restarted, nanos now)
{
    const struct topology *topology = peers->topology;
    const struct node_pool *pool = &topology->pools[round->near - topology->node_count];
    log_line(&peers->host.log, LOG_LEVEL_INFO, "pool %s: resetting all its associations with %s",
             pool->name, party_get(topology, round->far).name);
    owe_far_nodes(peers, round, pool, now);
    for (size_t i = 0; i < pool->member_count; i++) {
        views_end_pairs(peers, pool->members[i], round->far, true);
        if (pool->members[i] == restarted)
            continue;
        debt_owe(peers, pool->members[i], round->far, pool, now);
        views_wipe_pairs(peers, pool->members[i], round->far);
    }
    round->deferred = false;
    round->not_before = now + pool->reset_interval;
}

static void take_from_member(struct peers *peers, node_id member, party_id far, nanos now)
{
    const struct node *node = &peers->topology->nodes[member];
    if (peers->topology->pools[node->pool].reset_policy == RESET_ABSORB) {
        acknowledge(peers, member, far);
        return;
    }
    struct round *round = round_of(peers, party_of_pool(peers->topology, node->pool), far);
    /* A far node that has acknowledged may have new associations with this member since. */
    bool under_way = progress_of(peers, round).owed == party_get(peers->topology, far).member_count;
    if (!under_way && now < round->not_before) {
        round->deferred = true;
        acknowledge(peers, member, far); /* it would give up long before */
        return;
    }
    if (!under_way)
        spread(peers, round, member, now);
    round->waiting |= (uint64_t)1 << node->rank;
}

static void take_from_outside(struct peers *peers, node_id sender, party_id far, nanos now)
{
    struct round *round = round_of(peers, sender, far);
    const struct topology *topology = peers->topology;
    node_id member = party_get(topology, far).members[0];
    nanos start = max_u64(now, round->not_before);
    owe_far_nodes(peers, round, &topology->pools[topology->nodes[member].pool], start);
    round->not_before = min_u64(start, now + POOL_RESET_GAP) + POOL_RESET_GAP;
    round->waiting = 1;
}

static bool is_repeat(struct peers *peers, node_id sender, party_id near, party_id far)
{
    const struct round *round = &relation_of(peers, near, far)->round;
    unsigned rank = near == sender ? 0 : peers->topology->nodes[sender].rank;
    return round->waiting >> rank & 1 && progress_of(peers, round).awaited;
}

void round_take_reset(struct peers *peers, node_id sender, party_id addressed, nanos now)
{
    const struct topology *topology = peers->topology;
    node_id far_node = party_get(topology, addressed).members[0];
    party_id near = party_shown(topology, sender, far_node);
    party_id far = near == sender ? addressed : party_shown(topology, far_node, sender);
    if (is_repeat(peers, sender, near, far)) /* no node hears it, so it ends no association */
        return;
    views_end_pairs(peers, sender, far, false);
    if (near == sender)
        take_from_outside(peers, sender, far, now);
    else
        take_from_member(peers, sender, far, now);
}

nanos round_spread(struct peers *peers, party_id pool, party_id far, nanos now)
{
    struct round *round = round_of(peers, pool, far);
    if (now < round->not_before)
        return round->not_before;
    spread(peers, round, NO_NODE, now);
    return 0;
}

/*
 * The gateway answers for a pool without waiting for members that are down. A member, though, is
 * told that the far end has heard only if it has.
 */
static void settle(struct peers *peers, struct round *round)
{
    struct progress progress = progress_of(peers, round);
    struct party near = party_get(peers->topology, round->near);
    bool heard = !near.pool || progress.acknowledged;
    if (progress.awaited || (!heard && progress.owed))
        return;
    for (size_t i = 0; heard && i < near.member_count; i++)
        if (round->waiting >> i & 1)
            acknowledge(peers, near.members[i], round->far);
    round->waiting = 0;
}

nanos rounds_step(struct peers *peers, nanos now)
{
    nanos deadline = NEVER;
    for (struct round **place = &peers->rounds, *round; (round = *place);) {
        if (round->waiting)
            settle(peers, round);
        /* By now the member that restarted has new associations, so it is reset with the rest. */
        if (round->deferred && now >= round->not_before) {
            spread(peers, round, NO_NODE, now);
            deadline = now;
        }
        if (round->deferred)
            deadline = min_u64(deadline, round->not_before);
        round->listed = round->waiting || round->deferred;
        if (round->listed)
            place = &round->next;
        else
            *place = round->next;
    }
    return deadline;
}
