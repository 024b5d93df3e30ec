/*
 * Resets that a pool has a part in. A reset names a party, never a set of subscribers:
 *
 * - One that is sent to a pool is owed to every member.
 * - A member VLR's names the whole pool at the SGSN. That costs the other members nothing, since
 *   the SGSN keeps its associations and only clears VLR-Reliable (TS 29.018 11.3.1).
 * - A member SGSN's is not passed on (12.2.1): the VLR might end the other members' associations.
 * - Some older SGSNs do end their associations. To spread a reset is to pass it on, and to tell the
 *   other members, in the far end's name, that their associations have gone.
 *
 * A round lasts until the sender is acknowledged, and takes in the repeats that come meanwhile.
 */
#include "gateway/peers/state.h"

#include <gsgw/bssap.h>

/* Between two rounds that are no spreads. Updates may be held meanwhile, so it is short. */
#define ROUND_GAP SECOND

bool pool_reset_is_spread(const struct topology *topology, const struct node_pool *pool,
                          party_id far)
{
    struct party nodes = party_get(topology, far);
    for (size_t i = 0; pool->role == ROLE_VLR && i < nodes.member_count; i++)
        if (topology->nodes[nodes.members[i]].dialect == DIALECT_GSM0918_DRAFT)
            return true;
    return pool->reset_policy == RESET_SPREAD;
}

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

static const struct node_pool *pool_of(const struct peers *peers, node_id member)
{
    return &peers->topology->pools[peers->topology->nodes[member].pool];
}

static struct round *round_of_pool(struct peers *peers, node_id member, party_id far)
{
    return round_of(peers, party_of_pool(peers->topology, peers->topology->nodes[member].pool),
                    far);
}

struct progress {
    size_t owed, awaited, acknowledged; /* far nodes; an awaited one is owed and up */
};

/* Of the resets in the name of `near`. */
static struct progress progress_of(struct peers *peers, party_id near, party_id far)
{
    struct progress progress = {0};
    struct party nodes = party_get(peers->topology, far);
    for (size_t i = 0; i < nodes.member_count; i++) {
        const struct debt *debt = &relation_of(peers, nodes.members[i], near)->debt;
        bool owed = debt->state == DEBT_OWED && !debt_is_overdue(debt);
        progress.owed += owed;
        progress.awaited += owed && view_is_up(peers->draft, nodes.members[i]);
        progress.acknowledged += debt->state == DEBT_ACKNOWLEDGED;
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

/*
 * During a cutover an SGSN holds associations under a member's own number, which a reset in the
 * pool's name does not reach. This must come before their pairs are ended. Returns whether any
 * does.
 */
static bool owe_under_own_number(struct peers *peers, node_id member, party_id far, nanos now)
{
    const struct node *node = &peers->topology->nodes[member];
    const struct node_pool *pool = pool_of(peers, member);
    if (node->role != ROLE_VLR || node->number == pool->number || !peers->host.holds_own_number)
        return false;
    struct party sgsns = party_get(peers->topology, far);
    bool owed = false;
    for (size_t i = 0; i < sgsns.member_count; i++) {
        if (!peers->host.holds_own_number(peers->host.context, peers->draft, sgsns.members[i],
                                          member))
            continue;
        debt_owe(peers, sgsns.members[i], member, pool, now);
        owed = true;
    }
    return owed;
}

/* Passes a reset on to the far nodes and to nobody else. `pool` gives the timers. */
static void pass_on(struct peers *peers, struct round *round, const struct node_pool *pool,
                    nanos now)
{
    nanos start = min_u64(max_u64(now, round->not_before), now + 2 * ROUND_GAP);
    owe_far_nodes(peers, round, pool, start);
    round->not_before = min_u64(start, now + ROUND_GAP) + ROUND_GAP;
    round->deferred = false;
    if (party_get(peers->topology, round->near).pool && pool->role == ROLE_VLR)
        views_doubt_pairs(peers, pool, round->far);
}

/* The member that has `restarted` has lost its associations already, so it needs no reset. */
static void spread(struct peers *peers, struct round *round, node_id restarted, nanos now)
{
    const struct node_pool *pool = pool_of_party(peers->topology, round->near);
    log_line(&peers->host.log, LOG_LEVEL_INFO, "pool %s: resetting all its associations with %s",
             pool->name, party_get(peers->topology, round->far).name);
    owe_far_nodes(peers, round, pool, now);
    for (size_t i = 0; i < pool->member_count; i++) {
        owe_under_own_number(peers, pool->members[i], round->far, now);
        views_end_pairs(peers, pool->members[i], round->far, true);
        if (pool->members[i] == restarted)
            continue;
        debt_owe(peers, pool->members[i], round->far, pool, now);
        views_wipe_pairs(peers, pool->members[i], round->far);
    }
    round->deferred = false;
    round->not_before = now + pool->reset_interval;
}

/* Returns whether its sender is to wait for the far end. If not, it would give up long before. */
static bool spread_or_defer(struct peers *peers, struct round *round, node_id member, nanos now)
{
    /* A far node that has acknowledged may have new associations with this member since. */
    if (progress_of(peers, round->near, round->far).owed ==
        party_get(peers->topology, round->far).member_count)
        return true;
    round->deferred = now < round->not_before;
    if (round->deferred)
        return false;
    spread(peers, round, member, now);
    return true;
}

static bool has_been_evacuated(const struct peers *peers, node_id member, party_id far)
{
    if (!peers->draft->services[member].draining)
        return false;
    struct party sgsns = party_get(peers->topology, far);
    for (size_t i = 0; i < sgsns.member_count; i++)
        if (!view_pair(peers->draft, sgsns.members[i], member)->evacuated)
            return false;
    return true;
}

/* Returns whether the member is to wait for the far end. */
static bool take_from_member(struct peers *peers, node_id member, party_id far, nanos now)
{
    const struct node_pool *pool = pool_of(peers, member);
    bool spreads = pool_reset_is_spread(peers->topology, pool, far);
    if (pool->reset_policy == RESET_ABSORB ||
        (!spreads && pool->role == ROLE_SGSN && pool->member_count > 1))
        return false;
    bool owes_own = owe_under_own_number(peers, member, far, now);
    if (has_been_evacuated(peers, member, far)) {
        if (owes_own)
            round_of(peers, member, far)->waiting = 1;
        return owes_own;
    }
    struct round *round = round_of_pool(peers, member, far);
    if (!spreads)
        pass_on(peers, round, pool, now);
    else if (!spread_or_defer(peers, round, member, now))
        return false;
    round->waiting |= (uint64_t)1 << peers->topology->nodes[member].rank;
    return true;
}

static void take_from_outside(struct peers *peers, node_id sender, party_id far, nanos now)
{
    struct round *round = round_of(peers, sender, far);
    pass_on(peers, round, pool_of(peers, party_get(peers->topology, far).members[0]), now);
    round->waiting = 1;
}

/* Whether a far node that is up has yet to acknowledge what the sender's reset has led to. */
static bool awaits_far_end(struct peers *peers, node_id sender, const struct round *round)
{
    return progress_of(peers, round->near, round->far).awaited ||
           progress_of(peers, sender, round->far).awaited;
}

static bool is_waiting(struct peers *peers, node_id sender, party_id near, party_id far)
{
    const struct round *round = &relation_of(peers, near, far)->round;
    unsigned rank = near == sender ? 0 : peers->topology->nodes[sender].rank;
    return round->waiting >> rank & 1 && awaits_far_end(peers, sender, round);
}

void round_take_reset(struct peers *peers, node_id sender, party_id addressed, nanos now)
{
    const struct topology *topology = peers->topology;
    node_id far_node = party_get(topology, addressed).members[0];
    party_id near = party_shown(topology, sender, far_node);
    party_id far = near == sender ? addressed : party_shown(topology, far_node, sender);
    /* No node hears a repeat, so it ends no association. */
    if (is_waiting(peers, sender, near, far) || is_waiting(peers, sender, sender, far))
        return;
    if (near == sender)
        take_from_outside(peers, sender, far, now);
    else if (!take_from_member(peers, sender, far, now))
        acknowledge(peers, sender, far);
    views_end_pairs(peers, sender, far, false);
}

/* A reset in the pool's name that no member waits for. */
static void reset_far_end(struct peers *peers, struct round *round, nanos now)
{
    const struct node_pool *pool = pool_of_party(peers->topology, round->near);
    if (pool_reset_is_spread(peers->topology, pool, round->far))
        spread(peers, round, NO_NODE, now);
    else
        pass_on(peers, round, pool, now);
}

nanos round_evacuate(struct peers *peers, node_id member, party_id far, nanos now)
{
    struct round *round = round_of_pool(peers, member, far);
    if (now < round->not_before &&
        pool_reset_is_spread(peers->topology, pool_of(peers, member), far))
        return round->not_before;
    owe_under_own_number(peers, member, far, now);
    reset_far_end(peers, round, now);
    return 0;
}

/*
 * The gateway answers for a pool without waiting for members that are down. A member, though, is
 * told that the far end has heard only if it has.
 */
static void settle(struct peers *peers, struct round *round)
{
    struct progress progress = progress_of(peers, round->near, round->far);
    struct party near = party_get(peers->topology, round->near);
    bool heard = !near.pool || progress.acknowledged;
    if (!heard && progress.owed)
        return;
    for (size_t i = 0; i < near.member_count; i++) {
        if (!(round->waiting >> i & 1) || awaits_far_end(peers, near.members[i], round))
            continue;
        if (heard)
            acknowledge(peers, near.members[i], round->far);
        round->waiting &= ~((uint64_t)1 << i);
    }
}

nanos rounds_step(struct peers *peers, nanos now)
{
    nanos deadline = NEVER;
    for (struct round **place = &peers->rounds, *round; (round = *place);) {
        if (round->waiting)
            settle(peers, round);
        /* By now the member that restarted has new associations, so it is reset with the rest. */
        if (round->deferred && now >= round->not_before) {
            reset_far_end(peers, round, now);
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
