/* When an active falls silent, and which of two stays. */
#include "gateway/replica/election_state.h"

/* Both ends judge the same two reports, so exactly one stays. */
static bool prevails(const struct report *own, const struct report *rival)
{
    static const enum report_flag claims[] = {REPORT_FORCED, REPORT_LEASE};
    for (size_t i = 0; i < COUNT_OF(claims); i++) {
        if (report_has(own, claims[i]) != report_has(rival, claims[i]))
            return report_has(own, claims[i]);
        if (report_has(own, claims[i]) && own->term != rival->term)
            return own->term > rival->term;
    }
    if (own->nodes_up != rival->nodes_up)
        return own->nodes_up > rival->nodes_up;
    return report_comes_first(own, rival);
}

static void contest(struct election *election, nanos now)
{
    const struct report *own = &election->own, *rival = &election->peer;
    election->rival_since = election->rival_since ?: now;
    election->rival_term = rival->term;
    if (!report_has(own, REPORT_CONTESTED))
        return;
    if (report_has(rival, REPORT_CONTESTED)) {
        if (!prevails(own, rival))
            election_step_down(election, "the other instance is active, with a better claim", now);
    } else if (election->heard_at > election->rival_since + election->settings.takeover_after) {
        election_step_down(election, "the other instance is active, and does not hear this", now);
    }
}

/* A rival that holds the lease does not probe, so one that outranks it yields too, but later. */
static void contest_by_probe(struct election *election, nanos now)
{
    const struct probe_news *probe = &election->probe;
    election->rival_since = election->rival_since ?: now;
    if (probe->outranked ||
        probe->answered_at > election->rival_since + 2 * election->settings.takeover_after)
        election_step_down(election, "another host answers at the service address", now);
}

static void watch_for_rival(struct election *election, nanos now)
{
    bool hears = election_hears_peer(election, now);
    election->probing = election->settings.probe == PROBE_ARP && !hears &&
                        !is_recent(election, election->granted_at, now) &&
                        now >= election->forced_until;
    if (hears && report_has(&election->peer, REPORT_ACTIVE)) {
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

/* Only what the witnesses say after the pause counts. Each has takeover_after to say it. */
static void confirm(struct election *election, nanos now)
{
    const struct election_settings *settings = &election->settings;
    nanos since = election->state_since;
    bool waited = !is_recent(election, since, now);
    bool granted = election->granted_at >= since, answered = election->peer_wrote_after >= since;
    if (election->heard_at >= since && report_has(&election->peer, REPORT_ACTIVE)) {
        election_step_down(election, "the other instance took over during the pause", now);
        return;
    }
    /* A request that was under way all through the pause makes Redis only seem to be down. */
    bool store_agrees = granted || ((answered || waited) && !election_has_store(election, now));
    bool peer_agrees =
        answered || waited || (granted && !election->heard_at) || !settings->heartbeat;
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
