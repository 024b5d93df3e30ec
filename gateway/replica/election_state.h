/* What the files of the election share. */
#pragma once

#include "gateway/replica/election.h"

static inline bool is_recent(const struct election *election, nanos time, nanos now)
{
    return time != 0 && now < time + election->settings.takeover_after;
}

/* Whether the other would be heard if it ran. */
static inline bool has_heartbeat(const struct election *election)
{
    return election->settings.heartbeat || election->heartbeat_arrives;
}

/* A load that stands still, on a name server or a Redis that has gone, must not be an outage. */
#define LOAD_STALLS_AFTER (3 * SECOND)

static inline bool is_ready(const struct election *election, nanos now)
{
    return election->facts.ready &&
           (!election->facts.loading || now >= election->batches_at + LOAD_STALLS_AFTER);
}

/* The other instance, after the carrier's return. The kernel repeats ARP each second. */
#define FOUND_WITHIN (2 * SECOND)

static inline uint16_t nodes_known_up(const struct election *election, nanos now)
{
    return now < election->nodes_stale_until ? 0 : election->facts.nodes_up;
}

static inline void election_see_term(struct election *election, uint64_t term)
{
    election->own.term_seen = max_u64(election->own.term_seen, term);
}

/* How long a role that the operator has moved outranks every other claim, in takeover_afters. */
#define CHOSEN_FOR 4

void election_see_active(struct election *election, uint64_t run, nanos at);
void election_see_peer(struct election *election, const struct report *peer, nanos at);

void election_enter(struct election *election, enum election_state state, const char *cause,
                    nanos now);

/* `beat_at` is the last moment of which the other is sure to learn that this one lived. */
void election_lead(struct election *election, uint64_t term, const char *cause, nanos beat_at,
                   nanos now);

void election_step_down(struct election *election, const char *cause, nanos now);

/* Another has used that term, so an active whose own is no higher takes the next. */
void election_outbid(struct election *election, uint64_t term);

/* election_standby.c and election_active.c: the decisions of each role. */
void election_step_standby(struct election *election, nanos now);
void election_step_active(struct election *election, nanos now);

/* Whether the one that took over during a pause of this one could carry no traffic. */
bool election_successor_is_unable(const struct election *election, nanos now);

/* The last tie-break. */
bool report_comes_first(const struct report *one, const struct report *other);
