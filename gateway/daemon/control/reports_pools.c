/* Pools, and the operations under way in them. */
#include "gateway/daemon/control/reports.h"

#include "dataplane/io/clock.h"

static const char *evacuation_state(const struct evacuation *evacuation, uint64_t remaining)
{
    if (!evacuation->started)
        return "idle";
    if (evacuation->done < evacuation->total)
        return "resetting";
    return remaining ? "waiting" : "done";
}

/* What decides whether it gets the next update, the strongest reason first. */
static const char *member_state(const struct gateway *gateway, const struct view *view,
                                node_id node)
{
    const struct service *service = &view->services[node];
    const struct overload *overload = &gateway->topology->nodes[node].overload;
    nanos now = clock_now();
    if (!view_is_up(view, node))
        return "down";
    if (service->draining)
        return service->evacuation.started ? "evacuating" : "draining";
    if (service->silent)
        return "silent";
    if (service->sick)
        return "sick";
    if (service->serves_from > now)
        return "held-down";
    bool slow = overload->update_rate && service->serves_from &&
                now < service->serves_from + overload->slow_start;
    return slow ? "slow-start" : "serving";
}

static json_t *report_member(const struct gateway *gateway, const struct view *view,
                             const struct node_pool *pool, node_id node, uint64_t associations)
{
    const struct service *service = &view->services[node];
    bool is_vlr = pool->role == ROLE_VLR;
    uint64_t hints = subscribers_hints(gateway->subscribers, node), hash_values = 0;
    for (size_t value = 0; is_vlr && value < TOPOLOGY_HASH_VALUES; value++)
        hash_values += pool->owners[value] == node;
    uint64_t own_number = is_vlr && gateway->topology->nodes[node].number != pool->number
                              ? subscribers_all_under_own_number(gateway->subscribers, view, node)
                              : 0;
    return json_pack(
        "{s:s, s:s, s:b, s:o, s:o, s:o, s:o, s:o, s:s?}", "node",
        gateway->topology->nodes[node].name, "state", member_state(gateway, view, node), "draining",
        service->draining, "hash_values", is_vlr ? json_count(hash_values) : json_null(), "hints",
        is_vlr ? json_count(hints) : json_null(), "associations", json_count(associations),
        "under_own_number", is_vlr ? json_count(own_number) : json_null(), "resets_owed",
        json_count(service->resets_owed), "evacuation",
        is_vlr ? evacuation_state(&service->evacuation, hints) : NULL);
}

static json_t *report_pool(const struct gateway *gateway, const struct view *view, pool_id id,
                           const uint64_t *associations)
{
    static const char *const policies[] = {
        [RESET_STANDARD] = "standard", [RESET_SPREAD] = "spread", [RESET_ABSORB] = "absorb"};
    const struct node_pool *pool = &gateway->topology->pools[id];
    json_t *members = json_array();
    for (const node_id *member = pool->members; member < pool->members + pool->member_count;
         member++)
        json_array_append_new(members,
                              report_member(gateway, view, pool, *member, associations[*member]));
    char number[GSGW_DIGITS_TEXT_SIZE];
    return json_pack("{s:s, s:s, s:s, s:o, s:s, s:o, s:b, s:o}", "name", pool->name, "role",
                     node_role_name(pool->role), "number", gsgw_digits_format(pool->number, number),
                     "point_code", json_count(pool->point_code), "reset_policy",
                     policies[pool->reset_policy], "misplaced",
                     json_count(subscribers_misplaced(gateway->subscribers, id, 100)),
                     "rebalancing", view->rebalances[id].share != 0, "members", members);
}

json_t *report_pools(const struct gateway *gateway, const struct view *view)
{
    uint64_t associations[TOPOLOGY_NODES_MAX] = {0};
    subscribers_associations(gateway->subscribers, view, associations);
    json_t *pools = json_array();
    for (size_t pool = 0; pool < gateway->topology->pool_count; pool++)
        json_array_append_new(pools, report_pool(gateway, view, pool, associations));
    return json_pack("{s:o}", "pools", pools);
}

json_t *report_evacuation(const struct gateway *gateway, const struct view *view, node_id node,
                          nanos planned_interval)
{
    const struct topology *topology = gateway->topology;
    const struct node_pool *pool = &topology->pools[topology->nodes[node].pool];
    uint64_t sgsns = 0, disturbed = 0;
    for (size_t sgsn = 0; sgsn < topology->node_count; sgsn++) {
        sgsns += evacuation_visits(topology, node, sgsn);
        for (size_t i = 0; shown_as_pool(topology, node, sgsn) && i < pool->member_count; i++)
            disturbed += subscribers_of_pair(gateway->subscribers, view, sgsn, pool->members[i]);
    }
    const struct evacuation *evacuation = &view->services[node].evacuation;
    uint64_t remaining = subscribers_hints(gateway->subscribers, node);
    nanos interval =
        evacuation->started && !evacuation->automatic ? evacuation->interval : planned_interval;
    return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o, s:f, s:b, s:b}", "node",
                     topology->nodes[node].name, "state", evacuation_state(evacuation, remaining),
                     "remaining", json_count(remaining), "pool_associations", json_count(disturbed),
                     "sgsns", json_count(sgsns), "sgsns_done", json_count(evacuation->done),
                     "interval_seconds", (double)interval / SECOND, "automatic",
                     evacuation->automatic, "spreads", evacuation_spreads(topology, node));
}

json_t *report_rebalance(const struct gateway *gateway, const struct view *view, pool_id pool,
                         struct rebalance plan)
{
    bool running = view->rebalances[pool].share;
    struct rebalance shown = running ? view->rebalances[pool] : plan;
    return json_pack("{s:s, s:s, s:o, s:o, s:o}", "pool", gateway->topology->pools[pool].name,
                     "state", running ? "running" : "idle", "remaining",
                     json_count(subscribers_misplaced(gateway->subscribers, pool, shown.share)),
                     "share", json_count(shown.share), "rate", json_count(shown.rate));
}
