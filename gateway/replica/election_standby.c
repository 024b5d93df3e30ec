/* When a standby takes over. */
#include "gateway/replica/election_state.h"

#define PROBE_AFTER_INTERVALS 2 /* of silence; until then the other witnesses are enough */
#define PROBES_UNANSWERED 2
#define DEFER_FOR 4 /* times takeover_after, to a better standby that does not act */

static bool active_has_resigned(const struct election *election, nanos now)
{
    return election_sees_peer(election, now) && election->peer.run == election->active_run &&
           report_has(&election->peer, REPORT_RESIGNED) && now >= election->resigned_until;
}

/* A connect is answered for an active that hangs, so it would overrule a heartbeat that knows. */
static bool has_probe(const struct election *election)
{
    enum probe_kind probe = election->settings.probe;
    return probe == PROBE_ARP || (probe == PROBE_CONNECT && !has_heartbeat(election));
}

static bool probe_is_answered(const struct election *election, nanos now)
{
    return has_probe(election) && is_recent(election, election->probe.answered_at, now);
}

static bool probe_is_unanswered(const struct election *election, nanos now)
{
    return !has_probe(election) ||
           (election->probing && election->probe.unanswered >= PROBES_UNANSWERED &&
            !probe_is_answered(election, now));
}

/* With Redis as the only witness, a free lease proves nothing until the active could have had it.
 */
static bool is_blind(const struct election *election, nanos now)
{
    return !has_heartbeat(election) && !has_probe(election) && election->active_run &&
           (!election_has_store(election, now) ||
            now < election->store_up_since + 3 * election->settings.takeover_after);
}

/*
 * One that has yet to meet the other instance gives it time to find a Redis that has just come up.
 * Batches may show that Redis is up, or that the other writes, before either's lease connection
 * has.
 */
static bool is_early(const struct election *election, nanos now)
{
    if (election->peer.run && strcmp(election->peer.name, election->own.name) != 0)
        return false;
    return is_recent(election, election->batches_at, now) ||
           (election_has_store(election, now) &&
            is_recent(election, election->store_up_since, now));
}

/*
 * Without a carrier, no witness need find an active even if there is one. An instance that served
 * all the same would carry nothing, and would take that one's traffic as soon as its carrier came.
 */
static bool may_be_cut_off(const struct election *election, nanos now)
{
    bool was_unplugged = election->unplugged_at && now < election->unplugged_at + FOUND_WITHIN;
    bool cannot_probe = election->settings.probe == PROBE_ARP && !election->facts.fitness;
    return (was_unplugged || cannot_probe) && !election_sees_peer(election, now);
}

/* Without a table of its own, it may be that network's standby, with a mistyped point code. */
static bool may_be_misplaced(const struct election *election)
{
    return election->foreign_in_use && !election->had_table;
}

static bool is_candidate(const struct report *report)
{
    return report_has(report, REPORT_READY) && !report_has(report, REPORT_RESIGNED);
}

static bool is_better_standby(const struct report *peer, const struct report *own)
{
    if (!is_candidate(peer) || !is_candidate(own))
        return is_candidate(peer) || (!is_candidate(own) && report_comes_first(peer, own));
    if (peer->is_ranked && !peer->fitness != !own->fitness)
        return peer->fitness;
    if (peer->is_ranked && peer->served != own->served)
        return peer->served > own->served;
    if (report_has(peer, REPORT_COMPLETE) != report_has(own, REPORT_COMPLETE))
        return report_has(peer, REPORT_COMPLETE);
    return report_comes_first(peer, own);
}

/* A load may have used up the time since an active was seen, so a ranked peer's starts after it. */
static bool defers(struct election *election, nanos now)
{
    const struct report *peer = &election->peer;
    if (!election_sees_peer(election, now) || !is_better_standby(peer, &election->own))
        return false;
    election->deferring_since = election->deferring_since ?: now;
    nanos since = peer->is_ranked ? election->deferring_since : election->active_seen_at;
    return now < since + DEFER_FOR * election->settings.takeover_after;
}

static bool sees_no_active(const struct election *election, nanos now)
{
    return !is_recent(election, election->active_seen_at, now) &&
           probe_is_unanswered(election, now) && !may_be_cut_off(election, now) &&
           !is_blind(election, now) && !is_early(election, now) && !may_be_misplaced(election);
}

static bool way_is_clear(struct election *election, nanos now)
{
    if (election->promoted)
        return probe_is_unanswered(election, now);
    if (is_ready(election, now) && active_has_resigned(election, now))
        return true;
    if (is_ready(election, now) && sees_no_active(election, now))
        return !defers(election, now);
    election->deferring_since = 0;
    return false;
}

static const char *sign_of_active(const struct election *election, nanos now)
{
    if (election_sees_peer(election, now) && report_has(&election->peer, REPORT_ACTIVE))
        return "the other instance is active";
    if (election_has_store(election, now) && election->other_holds)
        return "the other instance holds the lease";
    return probe_is_answered(election, now) ? "another host answers at the service address" : NULL;
}

void election_step_standby(struct election *election, nanos now)
{
    const struct election_settings *settings = &election->settings;
    election->promoted &= !sign_of_active(election, now);
    bool clear = way_is_clear(election, now);
    election->probing =
        has_probe(election) &&
        (election->promoted ||
         now >= election->active_seen_at + PROBE_AFTER_INTERVALS * settings->interval);
    if (!clear) {
        election->state = ELECTION_STANDBY;
        return;
    }
    if (election->state == ELECTION_STANDBY)
        election_enter(election, ELECTION_CLAIMING, election->cause, now);
    if (!election_has_store(election, now))
        election_lead(election, election->own.term_seen + 1,
                      "it sees no other active, and Redis does not answer", now, now);
}

bool election_promote(struct election *election, bool force, nanos now, struct error *error)
{
    if (election_leads(election))
        return true;
    if (force) {
        election_lead(election, election->own.term_seen + 1, "promote --force", now, now);
        election->granted_at = 0;
        election->forced_until = now + CHOSEN_FOR * election->settings.takeover_after;
        election->serve_from = now + min_u64(2 * election->settings.interval, SECOND);
        return true;
    }
    const char *sign = sign_of_active(election, now);
    if (sign)
        return error_set(error,
                         "%s; run switchover on the active, or promote --force here, which drops "
                         "its associations",
                         sign);
    if (!is_ready(election, now))
        return error_set(
            error, "it is still loading the table, or a worker is stuck; wait, or use --force");
    election->promoted = true;
    return true;
}
