/* When an active falls silent, and which of two stays. */
#include "gateway/replica/election_state.h"

/* A copy is behind its active by the silence before a takeover, and by up to this much more. */
#define COPY_BEHIND_BY SECOND
#define TAKEOVER_AFTER_MAX MINUTE /* that a file may give */

/* These comparisons give more than 0 if `own` has the better claim, and 0 for a tie. */
static int compare(uint64_t own, uint64_t rival)
{
    return (own > rival) - (own < rival);
}

/* If both have the flag, the later term counts. */
static int compare_flag(const struct report *own, const struct report *rival, enum report_flag flag)
{
    return compare(report_has(own, flag), report_has(rival, flag))
               ?: report_has(own, flag) * compare(own->term, rival->term);
}

/* What counts before the lease. Ends whose timers differ agree on the widest margin. */
static int compare_merits(const struct election *election)
{
    const struct report *own = &election->own, *rival = &election->peer;
    int order = compare_flag(own, rival, REPORT_FORCED);
    if (order || !rival->is_ranked)
        return order;
    nanos margin = own->settings == rival->settings
                       ? election->settings.takeover_after + COPY_BEHIND_BY
                       : TAKEOVER_AFTER_MAX + COPY_BEHIND_BY;
    nanos apart = max_u64(own->served, rival->served) - min_u64(own->served, rival->served);
    order = compare_flag(own, rival, REPORT_SUCCESSOR);
    order = order ?: compare(own->fitness > 0, rival->fitness > 0);
    order = order ?: compare(own->nodes_up > 0, rival->nodes_up > 0);
    return order ?: (apart > margin) * compare(own->served, rival->served);
}

/* Both ends judge the same two reports, so exactly one stays. */
static bool prevails(const struct election *election)
{
    const struct report *own = &election->own, *rival = &election->peer;
    int order = compare_merits(election) ?: compare_flag(own, rival, REPORT_LEASE);
    order = order ?: compare(own->nodes_up, rival->nodes_up);
    return order ? order > 0 : report_comes_first(own, rival);
}

/* Through Redis only a ranked one contests. The lease vouches for one that reports seldom. */
static bool sees_rival(const struct election *election, nanos now)
{
    const struct report *peer = &election->peer;
    bool holds =
        election_has_store(election, now) && election->other_holds && election->holder == peer->run;
    return report_has(peer, REPORT_ACTIVE) &&
           (election_hears_peer(election, now) ||
            (peer->is_ranked && (election_sees_peer(election, now) || holds)));
}

/* One that was forced begins to serve two intervals later, and cannot wait for a contest. */
static bool is_displaced(const struct election *election, nanos now)
{
    const struct report *rival = &election->peer;
    return rival->is_ranked && report_has(rival, REPORT_FORCED) &&
           rival->term > election->own.term && now >= election->forced_until;
}

static void contest(struct election *election, nanos now)
{
    const struct report *own = &election->own, *rival = &election->peer;
    if (!election->rival_since || !election->rival_term)
        election->rival_since = now;
    election->rival_term = rival->term;
    if (is_displaced(election, now)) {
        election_step_down(election, "the other instance has been promoted by force", now);
        return;
    }

    /* A report in Redis may be a dead instance's, unless it was written since the contest began. */
    nanos alive_at = max_u64(election->heard_at, election->peer_stored_after);
    if (!report_has(own, REPORT_CONTESTED) ||
        (!election_hears_peer(election, now) && alive_at <= election->rival_since))
        return;
    if (report_has(rival, REPORT_CONTESTED)) {
        if (!prevails(election))
            election_step_down(election, "the other instance is active, with a better claim", now);
    } else if (alive_at > election->rival_since + election->settings.takeover_after &&
               (!rival->is_ranked || compare_merits(election) <= 0)) {
        election_step_down(election, "the other instance is active, and does not hear this", now);
    }
}

static bool peer_may_be_ranked(const struct election *election)
{
    return !election->peer.run || election->peer.is_ranked;
}

/*
 * The probe carries no report, so each rival waits by its own claim, and the worse gives up first:
 * one without nodes, then one without the lease, and then the one with the higher MAC address. The
 * other address yields too, but later, since a rival that has both nodes and the lease does not
 * probe. The nodes are those of the contest's start, since a newcomer aborts the other's
 * associations.
 */
static nanos patience_with_probe(const struct election *election)
{
    nanos takeover = election->settings.takeover_after;
    if (!peer_may_be_ranked(election))
        return election->probe.outranked ? 0 : 2 * takeover;
    const struct report *own = &election->own;
    unsigned claim = own->nodes_up ? 2 : report_has(own, REPORT_LEASE);
    return claim * takeover + (election->probe.outranked ? 0 : takeover / 2);
}

static void contest_by_probe(struct election *election, nanos now)
{
    nanos patience = patience_with_probe(election);
    election->rival_since = election->rival_since ?: now;
    if (!patience || election->probe.answered_at > election->rival_since + patience)
        election_step_down(election, "another host answers at the service address", now);
}

/* A lease proves little to one that has no node up: it may be that of a Redis on its own host. */
static bool needs_probe(const struct election *election, nanos now)
{
    if (election->settings.probe != PROBE_ARP || election_hears_peer(election, now) ||
        now < election->forced_until)
        return false;
    return !is_recent(election, election->granted_at, now) ||
           (!nodes_known_up(election, now) && !election->forced_until &&
            peer_may_be_ranked(election) && !election_sees_peer(election, now));
}

static void watch_for_rival(struct election *election, nanos now)
{
    election->probing = needs_probe(election, now);
    if (sees_rival(election, now)) {
        contest(election, now);
    } else if (election->probing && election->probe.answered_at > election->state_since &&
               is_recent(election, election->probe.answered_at, now)) {
        contest_by_probe(election, now);
    } else {
        election_outbid(election, election->rival_term);
        election->rivals_gone += election->rival_since != 0;
        election->rival_since = election->rival_term = 0;
    }
}

bool election_successor_is_unable(const struct election *election, nanos now)
{
    const struct report *peer = &election->peer;
    return election->state == ELECTION_CONFIRMING && election_sees_peer(election, now) &&
           peer->is_ranked && !peer->fitness && election->facts.fitness &&
           report_has(peer, REPORT_ACTIVE) && !report_has(peer, REPORT_FORCED) &&
           !report_has(peer, REPORT_SUCCESSOR);
}

/* Only what the witnesses say after the pause counts. Each has takeover_after to say it. */
static void confirm(struct election *election, nanos now)
{
    const struct election_settings *settings = &election->settings;
    nanos since = election->state_since;
    bool waited = !is_recent(election, since, now);
    bool granted = election->granted_at >= since, answered = election->peer_wrote_after >= since;
    if (election_successor_is_unable(election, now)) {
        if (answered || waited || election->peer_stored_after >= since)
            election_lead(election, election->own.term, "the other cannot carry traffic", now, now);
        return;
    }
    if (election->heard_at >= since && report_has(&election->peer, REPORT_ACTIVE)) {
        election_step_down(election, "the other instance took over during the pause", now);
        return;
    }
    /* A request that was under way all through the pause makes Redis only seem to be down. */
    bool store_agrees = granted || ((answered || waited) && !election_has_store(election, now));
    bool peer_agrees =
        answered || waited || (granted && !election->heard_at) || !has_heartbeat(election);
    if (!store_agrees || !peer_agrees)
        return;
    if (granted || answered || settings->probe != PROBE_ARP)
        election_lead(election, election->own.term, "it has confirmed its role", now, now);
    else if (waited) /* only the probe can tell, and only a standby is silent enough to ask */
        election_step_down(election, "nobody can confirm its role after the pause", now);
}

void election_step_active(struct election *election, nanos now)
{
    if (election->state == ELECTION_ACTIVE && now >= election->serve_until)
        election_enter(election, ELECTION_CONFIRMING, "it was paused", now);
    if (election->state == ELECTION_CONFIRMING)
        confirm(election, now);
    else
        watch_for_rival(election, now);
}
