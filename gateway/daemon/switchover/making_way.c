#include "gateway/daemon/switchover/making_way.h"

#include "dataplane/io/clock.h"
#include "dataplane/io/service.h"
#include "gateway/daemon/ha/fitness.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/role.h"
#include "gateway/daemon/switchover/switchovers.h"

static bool falls_short(const struct comparison *pair)
{
    return !pair->own || (pair->has_standby && (pair->standby > pair->own || pair->has_lost_nodes));
}

bool making_way_is_due(const struct gateway *gateway, struct comparison *last)
{
    struct comparison pair = fitness_compare(gateway);
    bool is_due = falls_short(&pair) || falls_short(last) || pair.standby != last->standby;
    *last = pair;
    return is_due;
}

static bool has_node_down(const struct gateway *gateway)
{
    bool found = false;
    rcu_online();
    const struct view *view = coordinator_view(&gateway->coordinator);
    for (size_t node = 0; node < gateway->topology->node_count; node++)
        found |= !node_is_hole(&gateway->topology->nodes[node]) && !view_is_up(view, node);
    rcu_offline();
    return found;
}

/* SCTP moves to another path, or finds that there is none. An idle TCP connection does neither. */
static void weigh(struct comparison *pair, const struct gateway *gateway)
{
    const struct plan *plan = &gateway->config->plan;
    bool shares = gateway->config->ha.mode == HA_SHARED_ADDRESS;
    bool has_tcp = plan_has_transport(plan, TRANSPORT_TCP);
    pair->switchover_keeps_links = !shares || !plan_has_sockets(plan);
    pair->may_lose_traffic =
        has_tcp ||
        (shares ? has_node_down(gateway) : fitness_nodes(pair->standby) > fitness_nodes(pair->own));
}

static void say_why(const struct gateway *gateway, const struct comparison *pair, const char *deed)
{
    struct error cause = fitness_obstacle(gateway);
    if (!*cause.text && pair->standby == pair->own)
        error_set(&cause, "it has lost every node, and the standby may reach them");
    if (!*cause.text && pair->has_node_cut_off)
        error_set(&cause, "a port is down, and a node has no other path");
    if (!*cause.text && fitness_nodes(pair->standby) > fitness_nodes(pair->own))
        error_set(&cause, "its links reach %u nodes, and the standby's %u",
                  fitness_nodes(pair->own), fitness_nodes(pair->standby));
    if (!*cause.text && fitness_has_both_roles(pair->standby) && !fitness_has_both_roles(pair->own))
        error_set(&cause, "its links reach no SGSN or no VLR, and the standby's reach both");
    log_line(&log_to_stderr, LOG_LEVEL_WARNING, "this instance %s, because %s", deed,
             *cause.text ? cause.text : "the standby has more ports with carrier");
}

void making_way_attend(struct way_watch *watch, struct gateway *gateway)
{
    struct comparison pair = fitness_compare(gateway);

    /*
     * What a card could not send while its cable was out leaves when that is back. If it is the old
     * active's, it may draw the shared addresses there.
     */
    if (pair.has_standby && pair.standby > watch->standby_fitness && !fitness_nodes(pair.standby))
        role_reclaim_addresses(gateway);
    watch->standby_fitness = pair.standby;

    weigh(&pair, gateway);
    enum way_out out = making_way_step(&watch->rule, &pair, clock_now());
    if (out == WAY_SWITCH_OVER) {
        say_why(gateway, &pair, "hands over");
        struct switchover_request request = {.reason = SWITCHOVER_TO_FITTER,
                                             .is_cut_off =
                                                 shortfall_is_urgent(watch->rule.shortfall)};
        struct switchover_result result;
        struct error error;
        switchovers_give(gateway->switchovers, request, &result, &error);
    } else if (out == WAY_RESIGN) {
        say_why(gateway, &pair, "resigns");
        fitness_resign(gateway);
    }
}
