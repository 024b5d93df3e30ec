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
        add(problem, phrase("two instances are named %s: give each its own ha.instance or, if they "
                            "belong to two networks, its own ha.prefix",
                            own->name)
                         .text);
    if (seen && own->nodes != peer->nodes)
        add(problem, phrase("instance %s has different nodes: give both the same, since "
                            "subscribers are copied only for nodes that both know; or, if it "
                            "belongs to another network, give each network its own ha.prefix",
                            quoted(peer->name).text)
                         .text);
    if (seen && own->settings != peer->settings)
        add(problem, phrase("instance %s has a different ha.mode or ha.timers: give both the same",
                            quoted(peer->name).text)
                         .text);
}

/* One of commit 9b15dde has a heartbeat only if its file gives one, and then so should this one's.
 */
static bool misses_heartbeat(struct ha *ha, nanos now)
{
    const struct election *election = &ha->election;
    bool is_due = ha->config.heartbeat.on || election->peer.is_ranked;
    bool is_unheard = is_due && !ha->twin_since && election_sees_peer(election, now) &&
                      !election_hears_peer(election, now);
    ha->unheard_since = is_unheard ? (ha->unheard_since ?: now) : 0;
    return is_unheard && election->peer_seen_at > ha->unheard_since + 2 * ha->config.takeover_after;
}

static void add_heartbeat(struct ha *ha, struct error *problem, nanos now)
{
    const struct heartbeat_config *config = &ha->config.heartbeat;
    bool is_missed = misses_heartbeat(ha, now);
    uint16_t other_port = config->on && !ha_uses_default_heartbeat(ha)
                              ? config->peer_port
                              : ha->default_heartbeat.other.port;
    if (*ha->socket_error.text)
        add(problem, ha->socket_error.text);
    else if (ha->refused_at && now < ha->refused_at + REFUSAL_SHOWN_FOR)
        add(problem, refusals[ha->refusal]);
    else if (is_missed && !other_port)
        add(problem, "the other instance is alive, but has not opened its heartbeat");
    else if (is_missed)
        add(problem, phrase("the other instance is alive, but its heartbeat does not arrive: let "
                            "UDP through to port %u of this host, and to port %u of the other",
                            ha->port, other_port)
                         .text);
}

static bool is_held_by_probe(const struct ha *ha, nanos now)
{
    const struct election *election = &ha->election;
    return !election_leads(election) && election->probing &&
           now < election->probe.answered_at + ha->config.takeover_after &&
           election->probe.answered_at > election->active_seen_at + 2 * ha->config.takeover_after;
}

static void find_problems(struct ha *ha, struct error *problem, nanos now)
{
    if (ha->failing_since)
        add(problem, ha->failure.text);
    if (*ha->store_error.text)
        add(problem, ha->store_error.text);
    add_differences(ha, problem, now);
    add_heartbeat(ha, problem, now);
    if (is_held_by_probe(ha, now))
        add(problem, "it sees no active, but stays the standby since a host answers at the service "
                     "address: the other instance if that is cut off, or else a proxy for ARP or "
                     "a host that must give the address up");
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
