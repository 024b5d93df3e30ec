/*
 * Owed resets. Each goes out at once, or first thing when its node returns, and is repeated until
 * it is acknowledged or given up. If it may end associations, the updates of its pairs are held
 * meanwhile, so that a repeat cannot wipe an association that is newer than the reset.
 *
 * One that holds nothing is tried for longer, since an SGSN that misses it leaves the subscribers
 * of a lost VLR unreachable. It is then overdue, and nobody waits for it.
 */
#include "gateway/peers/state.h"

#include <gsgw/bssap.h>

#define LATE_TRIES 10
#define LATE_TRY_INTERVAL MINUTE

struct relation *relation_of(struct peers *peers, party_id a, party_id b)
{
    if (!peers->relations[a])
        peers->relations[a] =
            peers->host.allocate(party_count(peers->topology) * sizeof(struct relation));
    return &peers->relations[a][b];
}

static void set_state(struct peers *peers, struct debt *debt, enum debt_state state)
{
    int change = (state == DEBT_OWED) - (debt->state == DEBT_OWED);
    debt->state = state;
    struct party from = party_get(peers->topology, debt->from);
    bool vlr_is_done = change < 0 && peers->topology->nodes[debt->to].role == ROLE_VLR;
    for (size_t i = 0; i < from.member_count; i++) {
        struct pair *pair = views_edit_pair(peers, debt->to, from.members[i]);
        pair->owed += debt->holds ? change : 0;
        if (vlr_is_done && pair->wiped == WIPE_UNCONFIRMED)
            pair->wiped = views_new_epoch(peers);
    }
    views_edit(peers)->services[debt->to].resets_owed += change;
}

/* A VLR may end its associations at a reset (TS 29.018 12.3). An SGSN keeps them (11.3.1). */
static bool ends_associations(const struct topology *topology, node_id to,
                              const struct node_pool *pool)
{
    return topology->nodes[to].role == ROLE_VLR ||
           topology->nodes[to].dialect == DIALECT_GSM0918_DRAFT ||
           pool->reset_policy == RESET_SPREAD;
}

void debt_owe(struct peers *peers, node_id to, party_id from, const struct node_pool *pool,
              nanos not_before)
{
    struct debt *debt = &relation_of(peers, to, from)->debt;
    /* One that is owed will do, unless updates may have been accepted since it was sent. */
    if (debt->state == DEBT_OWED && (debt->holds || !debt->sent))
        return;
    debt->sent = 0;
    debt->due = not_before;
    if (debt->state == DEBT_OWED)
        return;
    debt->to = to;
    debt->from = from;
    debt->pool = pool;
    debt->holds = ends_associations(peers->topology, to, pool);
    set_state(peers, debt, DEBT_OWED);
    if (debt->listed)
        return;
    debt->listed = true;
    debt->next = peers->debts;
    peers->debts = debt;
}

bool debt_acknowledged(struct peers *peers, node_id by, party_id from)
{
    struct debt *debt = &relation_of(peers, by, from)->debt;
    if (debt->state != DEBT_OWED || !debt->sent) /* it answers a repeat of an older one */
        return false;
    set_state(peers, debt, DEBT_ACKNOWLEDGED);
    return true;
}

bool debt_is_overdue(const struct debt *debt)
{
    return debt->sent > debt->pool->reset_repeats + 1;
}

static void report_unanswered(struct peers *peers, const struct debt *debt, nanos now)
{
    struct party from = party_get(peers->topology, debt->from);
    log_line(&peers->host.log, LOG_LEVEL_ERROR,
             "node %s has not acknowledged a reset in the name of %s: it may keep associations "
             "that the other end has lost",
             peers->topology->nodes[debt->to].name, from.name);
    views_edit(peers)->services[debt->to].unanswered_at = now;
    for (size_t i = 0; i < from.member_count; i++)
        views_edit_pair(peers, debt->to, from.members[i])->evacuated = false;
}

static nanos pursue(struct peers *peers, struct debt *debt, nanos now)
{
    if (!view_is_up(peers->draft, debt->to)) {
        debt->sent = 0;
        debt->due = 0;
        return NEVER;
    }
    if (now < debt->due)
        return debt->due;
    unsigned tries = debt->pool->reset_repeats + 1;
    if (debt->sent >= tries)
        report_unanswered(peers, debt, now);
    if (debt->sent >= tries + (debt->holds ? 0 : 1 + LATE_TRIES)) {
        set_state(peers, debt, DEBT_GIVEN_UP);
        return NEVER;
    }
    if (debt->sent != tries) /* that step is the pause before the late tries */
        peers->host.order(peers->host.context,
                          (struct peer_order){GSGW_BSSAP_RESET_INDICATION, debt->to, debt->from});
    debt->sent++;
    debt->due = now + (debt_is_overdue(debt) ? LATE_TRY_INTERVAL : debt->pool->reset_timeout);
    return debt->due;
}

nanos debts_step(struct peers *peers, nanos now)
{
    nanos deadline = NEVER;
    for (struct debt **place = &peers->debts, *debt; (debt = *place);) {
        if (debt->state == DEBT_OWED)
            deadline = min_u64(deadline, pursue(peers, debt, now));
        debt->listed = debt->state == DEBT_OWED;
        if (debt->listed)
            place = &debt->next;
        else
            *place = debt->next;
    }
    return deadline;
}
