/* What the election asks of Redis, and what it makes of the answers. */
#include "gateway/replica/election_state.h"

/* Another network has this long to finish a takeover, or to bind its prefix again after a flush. */
#define FOREIGN_GRACE 3 /* times takeover_after */

static enum lease_wish wish_of(const struct election *election, nanos now)
{
    if (election->store_is_foreign)
        return LEASE_PEEK;
    if (election->state == ELECTION_STANDBY)
        return election->granted_at ? LEASE_RELEASE : LEASE_LOOK;
    return now < election->forced_until && !election->granted_at ? LEASE_SEIZE : LEASE_CLAIM;
}

bool election_ask(struct election *election, nanos now, struct lease_request *request)
{
    if (election->asking || !election->ask_due)
        return false;
    election->asking = true;
    election->ask_due = false;
    *request = election->request = (struct lease_request){
        .wish = wish_of(election, now),
        .term = election_leads(election) ? election->own.term : election->own.term_seen + 1,
        .peer_run = election->peer.run,
        .report = election->own,
        .asked_at = now};
    return true;
}

static void take_grant(struct election *election, nanos now)
{
    const struct lease_request *request = &election->request;
    const struct report *peer = &election->peer;
    election->granted_at = request->asked_at;
    election->other_holds = 0;
    if (election_leads(election) || report_has(&request->report, REPORT_ACTIVE))
        return;

    /*
     * A ranked active that has come into sight serves on, and gets the lease back. Any other steps
     * down because of this grant, so even one that has had second thoughts must serve.
     */
    if (!election_sees_peer(election, now) || !peer->is_ranked || !report_has(peer, REPORT_ACTIVE))
        election_lead(election, request->term, "it has the lease, and sees no other active",
                      request->asked_at, now);
}

/*
 * A holder may be an active that has died, in a Redis that is behind, so only one that has reported
 * since counts. A ranked one is then a rival like any other. To one that is not, the lease decides:
 * at once under a higher term, and else when it has been renewed.
 */
static bool holder_prevails(const struct election *election, uint64_t term, nanos now)
{
    const struct report *peer = &election->peer;
    bool is_later = term > election->own.term;
    nanos expiry = election->other_holds + election->settings.takeover_after + MILLISECOND;
    if (!is_later && election->request.asked_at <= expiry)
        return false;
    if (election->state == ELECTION_CONFIRMING)
        return true;
    return peer->run == election->holder && !peer->is_ranked && report_has(peer, REPORT_ACTIVE) &&
           (election_hears_peer(election, now) || (is_later && report_has(peer, REPORT_FORCED)) ||
            election->peer_stored_after > election->other_holds);
}

static void take_refusal(struct election *election, uint64_t term, nanos now)
{
    if (election_successor_is_unable(election, now))
        return;
    if (election->other_holds) {
        if (holder_prevails(election, term, now))
            election_step_down(election, "the other instance holds the lease", now);
    } else if (election->state == ELECTION_CONFIRMING) {
        election_step_down(election, "the other instance has served meanwhile", now);
    } else {
        election_outbid(election, term);
    }
}

static void see_lease(struct election *election, const struct lease_answer *answer, nanos now)
{
    bool taken = answer->holder != 0 && answer->holder != election->own.run;
    election->granted_at = 0;
    election->other_holds = taken ? (election->other_holds ?: now) : 0;
    election->holder = answer->holder;
    nanos length = election->settings.takeover_after;
    if (taken)
        election_see_active(election, answer->holder,
                            now - min_u64(now, length - min_u64(length, answer->remaining)));
}

static void see_report(struct election *election, const struct lease_answer *answer, nanos now)
{
    nanos written = now - min_u64(now, answer->other_age), asked_at = election->request.asked_at;
    if (!answer->other.run || election_hears_peer(election, now) ||
        !is_recent(election, written, now))
        return;
    election_see_peer(election, &answer->other, written);

    /* Redis gives the age in whole milliseconds. */
    election->peer_stored_after = asked_at - min_u64(asked_at, answer->other_age + MILLISECOND);
    if (!is_recent(election, election->heard_at, election->peer_stored_after))
        election->heartbeat_arrives = false;
}

/* Returns whether the answer is one of this network's Redis. */
static bool see_network(struct election *election, const struct lease_answer *answer, nanos now)
{
    nanos grace = FOREIGN_GRACE * election->settings.takeover_after;
    if (answer && answer->is_foreign) {
        election->store_is_foreign = true;
        if (answer->is_in_use)
            election->foreign_used_at = now;
        election->foreign_in_use =
            election->foreign_used_at && now < election->foreign_used_at + grace;
        election->granted_at = election->other_holds = 0;
    }
    if (!election->store_is_foreign)
        return answer != NULL;
    election->unbound_since = answer && !answer->is_foreign ? (election->unbound_since ?: now) : 0;
    if (election->unbound_since && now >= election->unbound_since + grace) {
        election->store_is_foreign = election->foreign_in_use = false;
        election->unbound_since = 0;
        election->batches_at = now; /* there may be a table to load */
        election->ask_due = true;
    }
    return false;
}

void election_answer(struct election *election, const struct lease_answer *answer, nanos now)
{
    const struct lease_request *request = &election->request;
    bool usable = see_network(election, answer, now);
    if (usable && !election_has_store(election, now))
        election->store_up_since = now;
    election->asking = false;
    election->store_up = usable;
    if (!usable)
        return;

    election_see_term(election, answer->term);
    see_report(election, answer, now);
    if (answer->granted) {
        take_grant(election, now);
        return;
    }
    if (election_leads(election) && !report_has(&request->report, REPORT_ACTIVE))
        return; /* it may be from before the commit of a switchover */
    see_lease(election, answer, now);
    bool claimed = request->wish == LEASE_CLAIM || request->wish == LEASE_SEIZE;
    if (claimed && election_leads(election) && request->wish == wish_of(election, now) &&
        request->term == election->own.term)
        take_refusal(election, answer->term, now);
}
