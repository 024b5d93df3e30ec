/* When a standby takes over. */
#include "gateway/replica/election_state.h"

#define PROBE_AFTER_INTERVALS 2 /* of silence; until then the other witnesses are enough */
#define PROBES_UNANSWERED 2
#define DEFER_FOR 4 /* times takeover_after, to a better standby that does not act */
#define FORCE_FOR 4 /* likewise */

static bool active_has_resigned(const struct election *election, nanos now)
{
    return election_sees_peer(election, now) && election->peer.run == election->active_run &&
           report_has(&election->peer, REPORT_RESIGNED) && now >= election->resigned_until;
}

static bool probe_is_answered(const struct election *election, nanos now)
{
    return is_recent(election, election->probe.answered_at, now);
}

static bool probe_is_unanswered(const struct election *election, nanos now)
{
    return election->settings.probe == PROBE_NONE ||
           (election->probing && election->probe.unanswered >= PROBES_UNANSWERED &&
            !probe_is_answered(election, now));
}

/* With Redis as the only witness, a free lease proves nothing until the active could have had it.
 */
static bool is_blind(const struct election *election, nanos now)
{
    const struct election_settings *settings = &election->settings;
    return !settings->heartbeat && settings->probe == PROBE_NONE && election->active_run &&
           (!election_has_store(election, now) ||
            now < election->store_up_since + 3 * settings->takeover_after);
}

static unsigned fitness(const struct report *report)
{
    if (report_has(report, REPORT_RESIGNED) || !report_has(report, REPORT_READY))
        return 0;
    return report_has(report, REPORT_COMPLETE) ? 2 : 1;
}

static bool defers(const struct election *election, nanos now)
{
    const struct report *own = &election->own, *peer = &election->peer;
    if (!election_sees_peer(election, now) ||
        now >= election->active_seen_at + DEFER_FOR * election->settings.takeover_after)
        return false;
    return fitness(peer) != fitness(own) ? fitness(peer) > fitness(own)
                                         : report_comes_first(peer, own);
}

static bool way_is_clear(const struct election *election, nanos now)
{
    if (election->promoted)
        return probe_is_unanswered(election, now);
    if (!is_ready(election, now))
        return false;
    return active_has_resigned(election, now) ||
           (!is_recent(election, election->active_seen_at, now) &&
            probe_is_unanswered(election, now) && !is_blind(election, now) &&
            !defers(election, now));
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
        settings->probe != PROBE_NONE &&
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
        election->forced_until = now + FORCE_FOR * election->settings.takeover_after;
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
