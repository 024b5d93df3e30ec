/* drain, undrain, evacuate and rebalance. The coordinator carries them on once they have begun. */
#include "gateway/daemon/control/call.h"

#define DEFAULT_INTERVAL_MS 10000
#define DEFAULT_RATE 100

json_t *command_pools(struct call *call)
{
    return report_pools(call->gateway, call_view(call));
}

/* The member of a VLR pool that the argument names, or NULL. */
static const struct node *named_member(struct call *call)
{
    const struct topology *topology = call->topology;
    node_id id = topology_node_named(topology, call->argument);
    if (id == NO_NODE) {
        struct nearest nearest = {.typed = call->argument};
        for (size_t i = 0; i < topology->node_count; i++)
            nearest_offer(&nearest, topology->nodes[i].name);
        call_refuse_name(call, "node", "nodes", &nearest);
        return NULL;
    }
    const struct node *node = &topology->nodes[id];
    if (node->role == ROLE_VLR && node->pool != NO_POOL)
        return node;
    error_set(&call->error,
              "%s is not a member of a VLR pool, so the gateway does not choose "
              "who goes to it; `pools` lists the members",
              node->name);
    return NULL;
}

static bool may_drain(struct call *call, const struct node *member)
{
    const struct view *view = call_view(call);
    const struct node_pool *pool = &call->topology->pools[member->pool];
    for (size_t i = 0; i < pool->member_count; i++)
        if (pool->members[i] != member->id && view_is_in_service(view, pool->members[i]))
            return true;
    return call_flag(call, "force") ||
           error_set(&call->error,
                     "no other member of pool %s is in service, so every location "
                     "update would be rejected; give --force if that is meant",
                     pool->name);
}

static json_t *set_draining(struct call *call, bool draining)
{
    const struct node *member = named_member(call);
    if (!member)
        return NULL;
    if (draining && !call_view(call)->services[member->id].draining && !may_drain(call, member))
        return NULL;
    if (!call_command(
            call, (struct peer_event){draining ? PEER_DRAIN : PEER_UNDRAIN, .node = member->id}))
        return NULL;
    return json_pack("{s:s, s:b, s:I}", "node", member->name, "draining", draining, "remaining",
                     (json_int_t)subscribers_hints(call->gateway->subscribers, member->id));
}

json_t *command_drain(struct call *call)
{
    return set_draining(call, true);
}

json_t *command_undrain(struct call *call)
{
    return set_draining(call, false);
}

/* A dry run of one that has begun gives its progress, and so does beginning it again. */
json_t *command_evacuate(struct call *call)
{
    const struct node *member = named_member(call);
    uint64_t interval_ms = DEFAULT_INTERVAL_MS;
    if (!member || !call_number(call, "interval_ms", 0, 86400000, &interval_ms))
        return NULL;
    struct peer_event command = {PEER_EVACUATE, .node = member->id,
                                 .interval = interval_ms * MILLISECOND};
    struct evacuation running = call_view(call)->services[member->id].evacuation;
    bool aborts = call_flag(call, "abort");
    bool starts = !aborts && (!running.started || running.automatic);
    if (aborts)
        command.kind = PEER_STOP_EVACUATION;
    if (starts && !may_drain(call, member))
        return NULL;
    if ((starts || aborts) && !call_flag(call, "dry_run") && !call_command(call, command))
        return NULL;
    return report_evacuation(call->gateway, call_view(call), member->id, command.interval);
}

static pool_id named_vlr_pool(struct call *call)
{
    struct nearest nearest = {.typed = call->argument};
    for (size_t id = 0; id < call->topology->pool_count; id++) {
        const struct node_pool *pool = &call->topology->pools[id];
        nearest_offer(&nearest, pool->name);
        if (strcmp(pool->name, call->argument) != 0)
            continue;
        if (pool->role == ROLE_VLR)
            return id;
        error_set(&call->error, "%s is a pool of SGSNs, which has no hash to return to",
                  pool->name);
        return NO_POOL;
    }
    call_refuse_name(call, "pool", "pools", &nearest);
    return NO_POOL;
}

json_t *command_rebalance(struct call *call)
{
    pool_id pool = named_vlr_pool(call);
    uint64_t share = 100, rate = DEFAULT_RATE;
    if (pool == NO_POOL || !call_number(call, "share", 1, 100, &share) ||
        !call_number(call, "rate", 1, 10000000, &rate))
        return NULL;
    struct rebalance plan = {share, rate};
    bool running = call_view(call)->rebalances[pool].share;
    bool aborts = call_flag(call, "abort");
    if (running == aborts && !call_flag(call, "dry_run")) {
        struct peer_event command = {PEER_REBALANCE, .pool = pool};
        command.rebalance = aborts ? (struct rebalance){0} : plan;
        if (!call_command(call, command))
            return NULL;
    }
    return report_rebalance(call->gateway, call_view(call), pool, plan);
}
