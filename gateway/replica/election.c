/* The election's clock, and what it learns from the heartbeat and tells the other instance. */
#include <stdio.h>

#include "gateway/replica/election_state.h"

/* A switch may pass nothing for most of this after a port's carrier has returned. */
#define NODES_STALE_FOR MINUTE

void election_init(struct election *election, const struct election_settings *settings,
                   uint64_t run, const char *name, nanos now)
{
    *election = (struct election){
        .settings = *settings, .own.run = run, .stepped_at = now, .active_seen_at = now};
    election->batches_at = now;
    snprintf(election->own.name, sizeof election->own.name, "%s", name);
    election_enter(election, ELECTION_STANDBY, "every instance starts as one", now);
}

bool election_sees_peer(const struct election *election, nanos now)
{
    return is_recent(election, election->peer_seen_at, now);
}

bool election_hears_peer(const struct election *election, nanos now)
{
    return is_recent(election, election->heard_at, now);
}

bool election_has_store(const struct election *election, nanos now)
{
    return election->store_up &&
           (!election->asking || is_recent(election, election->request.asked_at, now));
}

bool report_comes_first(const struct report *one, const struct report *other)
{
    int order = strcmp(one->name, other->name);
    return order ? order < 0 : one->run < other->run;
}

void election_enter(struct election *election, enum election_state state, const char *cause,
                    nanos now)
{
    election->state = state;
    election->cause = cause;
    election->state_since = election->beat_due = now;
    election->rival_since = election->rival_term = 0;
}

static void put_off_silence(struct election *election, nanos beat_at)
{
    election->serve_until =
        beat_at + election->settings.takeover_after - election->settings.interval;
}

void election_lead(struct election *election, uint64_t term, const char *cause, nanos beat_at,
                   nanos now)
{
    election_enter(election, ELECTION_ACTIVE, cause, now);
    election->own.term = term;
    election->other_holds = election->resigned_until = 0;
    election->promoted = false;
    election_see_term(election, term);
    put_off_silence(election, beat_at);
}

void election_step_down(struct election *election, const char *cause, nanos now)
{
    election_enter(election, ELECTION_STANDBY, cause, now);
    election->serve_until = election->forced_until = election->successor_until = 0;
    election->deferring_since = 0;
    election->active_seen_at = now;
    election->active_run = election->peer.run;
}

void election_outbid(struct election *election, uint64_t term)
{
    if (term < election->own.term)
        return;
    election_see_term(election, term);
    election->own.term = ++election->own.term_seen;
    election->ask_due = true;
}

void election_see_active(struct election *election, uint64_t run, nanos at)
{
    election->active_run = run;
    election->active_seen_at = max_u64(election->active_seen_at, at);
}

void election_see_peer(struct election *election, const struct report *peer, nanos at)
{
    /* One that was out of sight may have served meanwhile. */
    if (!report_has(peer, REPORT_ACTIVE) &&
        (report_has(&election->peer, REPORT_ACTIVE) || !election_sees_peer(election, at)))
        election->rivals_gone++;
    election->peer = *peer;
    election->peer_seen_at = at;
    election_see_term(election, peer->term_seen);
    if (report_has(peer, REPORT_ACTIVE))
        election_see_active(election, peer->run, at);
}

void election_hear(struct election *election, const struct report *peer, nanos written_after,
                   nanos now)
{
    election->ask_due |= peer->flags != election->peer.flags;
    election_see_peer(election, peer, now);
    election->heard_at = now;
    election->heartbeat_arrives = true;
    election->peer_wrote_after = written_after;
}

static void write_report(struct election *election, nanos now)
{
    struct report *own = &election->own;
    own->nodes = election->facts.nodes;
    own->settings = election->facts.settings;
    own->routing = election->facts.routing;
    memcpy(own->interface, election->facts.interface, sizeof own->interface);
    own->is_ranked = true;
    if (election->rival_since && report_has(own, REPORT_CONTESTED))
        return;
    bool leads = election_leads(election);
    own->nodes_up = nodes_known_up(election, now);
    own->fitness = election->facts.fitness;
    own->served = election->served;
    own->flags = (leads ? REPORT_ACTIVE : 0) | (is_ready(election, now) ? REPORT_READY : 0) |
                 (election->had_table ? REPORT_COMPLETE : 0) |
                 (now < election->resigned_until ? REPORT_RESIGNED : 0) |
                 (leads && is_recent(election, election->granted_at, now) ? REPORT_LEASE : 0) |
                 (now < election->forced_until ? REPORT_FORCED : 0) |
                 (now < election->successor_until ? REPORT_SUCCESSOR : 0) |
                 (election->rival_since ? REPORT_CONTESTED : 0);
}

/* Time in which this instance did not run is no silence of the other's, nor of Redis's. */
static void allow_for_pause(struct election *election, nanos now)
{
    nanos gap = now - election->stepped_at;
    election->stepped_at = now;
    if (gap <= 2 * election->settings.interval)
        return;
    if (gap >= election->settings.takeover_after - election->settings.interval)
        election->woke_at = now;
    election->active_seen_at = min_u64(now, election->active_seen_at + gap);
    election->batches_at = min_u64(now, election->batches_at + gap);
    if (election->deferring_since)
        election->deferring_since = min_u64(now, election->deferring_since + gap);
    if (election->state != ELECTION_ACTIVE)
        election->state_since = min_u64(now, election->state_since + gap);
}

/*
 * Idle connections outlive a pulled cable, though their peers may have moved to the other instance.
 * That one may have started since, and so never have been seen. The doubt ends when it is seen not
 * to serve.
 */
static void doubt_role(struct election *election, nanos now)
{
    bool leads = election_leads(election), is_unable = leads && !election->facts.fitness;
    bool sees_peer = election_sees_peer(election, now);
    bool is_sure = !leads || (sees_peer && !report_has(&election->peer, REPORT_ACTIVE));
    election->unable_since = is_unable ? (election->unable_since ?: now) : 0;
    if (is_unable)
        election->unable_at = now;
    if (is_unable && !is_recent(election, election->unable_since, now)) {
        election->nodes_stale_until = now + NODES_STALE_FOR;
        election->may_be_replaced |= election->facts.is_unplugged;
    } else if (is_sure) {
        election->nodes_stale_until = 0;
    }
    if (is_sure || (!sees_peer && now >= election->unable_at + FOUND_WITHIN))
        election->may_be_replaced = false;
}

/*
 * An active's table leaps ahead when it takes in a later one. That may be a live rival's, which
 * would then have nothing to show in their contest, so the leap counts only when none has come.
 */
static void take_served(struct election *election, nanos now)
{
    nanos takeover = election->settings.takeover_after;
    bool leaps = election_leads(election) && election->facts.served > election->served + takeover;
    election->merged_at = leaps ? (election->merged_at ?: now) : 0;
    if (!leaps || now >= election->merged_at + 2 * takeover)
        election->served = election->facts.served;
}

static void take_facts(struct election *election, nanos now)
{
    const struct election_facts *facts = &election->facts;
    election_see_term(election, facts->term_seen);
    election->had_table |= facts->complete;
    if (facts->batches != election->batches)
        election->batches_at = now;
    election->batches = facts->batches;
    if (facts->is_unplugged)
        election->unplugged_at = now;
    doubt_role(election, now);
    take_served(election, now);
}

bool election_step(struct election *election, nanos now)
{
    allow_for_pause(election, now);
    take_facts(election, now);
    if (!election_leads(election)) {
        write_report(election, now); /* which it compares with the other's */
        election_step_standby(election, now);
    }
    if (election_leads(election))
        election_step_active(election, now);
    write_report(election, now);

    bool beats = now >= election->beat_due || election->own.flags != election->flags_sent;
    if (beats) {
        election->beat_due = now + election->settings.interval;
        election->flags_sent = election->own.flags;
        election->ask_due = true;
        if (election->state == ELECTION_ACTIVE)
            put_off_silence(election, now);
    }
    nanos silence_ends = election->active_seen_at + election->settings.takeover_after;
    election->due = min_u64(election->beat_due, silence_ends > now ? silence_ends : NEVER);
    return beats;
}

void election_resign(struct election *election, nanos now)
{
    if (election_leads(election))
        election_step_down(election, "it has resigned", now);
    election->resigned_until = now + 2 * election->settings.takeover_after;
}

void election_yield(struct election *election, uint64_t term, nanos now)
{
    election_step_down(election, "a switchover", now);
    election->own.term = term;
    election->granted_at = 0;
    election_see_term(election, term);
}

void election_assume(struct election *election, uint64_t term, nanos now)
{
    if (election_leads(election) && election->own.term >= term)
        return; /* it has been elected meanwhile */

    /* The news of the commit may be older than a takeover by the other. */
    allow_for_pause(election, now);
    bool in_doubt = is_recent(election, election->woke_at, now) || election->own.term_seen > term;
    election_lead(election, term, "a switchover", now, now);
    election->granted_at = in_doubt ? 0 : now;
    if (in_doubt)
        election->serve_until = now;
    else
        election->successor_until = now + CHOSEN_FOR * election->settings.takeover_after;
}
