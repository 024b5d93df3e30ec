/* What is wrong with the pair, in words. None of it changes a role. */
#include <stdio.h>

#include "gateway/daemon/ha/fitness.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/text/text.h"

#define REFUSAL_SHOWN_FOR (5 * SECOND)

static const char *const refusals[] = {
    [HEARTBEAT_REPLAYED] = "heartbeats arrive twice or out of order, and are refused as replays",
    [HEARTBEAT_FORGED] = "heartbeats fail authentication: give both one secret_file and prefix",
    [HEARTBEAT_UNREADABLE] = "heartbeats are of a format that this release does not know",
};

static void add(struct error *problem, const char *text)
{
    size_t length = strlen(problem->text);
    snprintf(problem->text + length, sizeof problem->text - length, "%s%.1000s", length ? "; " : "",
             text);
}

static void add_differences(struct ha *ha, struct error *problem, nanos now)
{
    const struct report *own = &ha->election.own, *peer = &ha->election.peer;
    bool seen = election_sees_peer(&ha->election, now);
    /* What this instance left in Redis before a restart is no twin. */
    ha->twin_since = seen && strcmp(own->name, peer->name) == 0 ? (ha->twin_since ?: now) : 0;
    if (ha->twin_since && ha->election.peer_seen_at > ha->twin_since + ha->config.interval)
        add(problem,
            phrase("two instances are named %s: give each its own ha.instance", own->name).text);
    if (seen && own->nodes != peer->nodes)
        add(problem, phrase("instance %s has different nodes: give both the same, since "
                            "subscribers are copied only for nodes that both know",
                            quoted(peer->name).text)
                         .text);
    if (seen && own->settings != peer->settings)
        add(problem, phrase("instance %s has a different ha.mode or ha.timers: give both the same",
                            quoted(peer->name).text)
                         .text);
}

static void find_problems(struct ha *ha, struct error *problem, nanos now)
{
    const struct election *election = &ha->election;
    if (ha->failing_since)
        add(problem, ha->failure.text);
    if (*ha->store_error.text)
        add(problem, ha->store_error.text);
    add_differences(ha, problem, now);
    /* One that has only just started, and so has no table yet, is in Redis before it is heard. */
    if (ha->refused_at && now < ha->refused_at + REFUSAL_SHOWN_FOR)
        add(problem, refusals[ha->refusal]);
    else if (ha->socket >= 0 && !election_hears_peer(election, now) &&
             election->peer_seen_at > max_u64(election->heard_at, ha->gateway->started) +
                                          2 * ha->config.takeover_after &&
             election_sees_peer(election, now) && report_has(&election->peer, REPORT_COMPLETE))
        add(problem, "the other instance is alive, but its heartbeat does not arrive");
}

void ha_note_problems(struct ha *ha)
{
    struct error problem = fitness_problem(ha->gateway);
    find_problems(ha, &problem, ha_enter(ha));
    ha_leave(ha);
    if (strcmp(problem.text, ha->problem.text) == 0)
        return;
    ha->problem = problem;
    if (*problem.text)
        log_line(&log_to_stderr, LOG_LEVEL_WARNING, "ha: %s", problem.text);
    else
        log_line(&log_to_stderr, LOG_LEVEL_INFO, "ha: that is mended");
}
