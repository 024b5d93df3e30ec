#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/emulation/state.h"

#define NODES_MAX 8192

#define PROCEDURE_NAME(id, name) name,
const char *const emulation_procedure_names[EMULATED_PROCEDURES] = {
    EMULATION_PROCEDURE_LIST(PROCEDURE_NAME)};

static bool check_area(const struct emulation_plan *plan, size_t index, struct error *error)
{
    const struct emulation_area *area = &plan->areas[index];
    if (area->sgsn != EMULATION_NONE &&
        (area->sgsn >= plan->node_count || plan->nodes[area->sgsn].role != EMULATION_SGSN))
        return error_set(error, "area %zu names node %u, which is no SGSN", index, area->sgsn);
    if (area->vlr_count == 0)
        return error_set(error, "area %zu has no VLR number", index);
    for (size_t v = 0; area->vlr_by_hash && v < EMULATION_HASH_VALUES; v++)
        if (area->vlr_by_hash[v] >= area->vlr_count)
            return error_set(error, "area %zu has no VLR for the hash value %zu", index, v);
    return true;
}

static bool check_plan(const struct emulation_plan *plan, struct error *error)
{
    if (plan->node_count == 0 || plan->node_count > NODES_MAX)
        return error_set(error, "an emulation needs 1 to %d nodes", NODES_MAX);
    if (plan->mobile_count == 0 || plan->mobile_count > EMULATION_MOBILES_MAX)
        return error_set(error, "an emulation needs 1 to %d mobiles", EMULATION_MOBILES_MAX);
    if (plan->area_count >= EMULATION_NONE)
        return error_set(error, "an emulation has at most %d areas", EMULATION_NONE - 1);
    for (size_t i = 0; i < plan->node_count; i++) {
        const struct emulation_node *node = &plan->nodes[i];
        if (node->nri_bits > EMULATION_NRI_BITS || node->nri >> node->nri_bits)
            return error_set(error,
                             "node %zu has the NRI %u in %u bits; it must fit, in at most %d", i,
                             node->nri, node->nri_bits, EMULATION_NRI_BITS);
    }
    for (size_t i = 0; i < plan->area_count; i++)
        if (!check_area(plan, i, error))
            return false;
    return true;
}

static void connect_peers(struct emulation *emulation, uint16_t node, const gsgw_digits *numbers,
                          size_t count)
{
    for (size_t i = 0; i < count; i++)
        emulation->nodes[node].peers[peer_of(emulation, numbers[i])].connected = true;
}

static bool create_nodes(struct emulation *emulation, const struct emulation_plan *plan)
{
    emulation->nodes = calloc(plan->node_count, sizeof *emulation->nodes);
    if (!emulation->nodes)
        return false;
    emulation->node_count = plan->node_count;
    for (size_t i = 0; i < plan->node_count; i++) {
        struct node_state *node = &emulation->nodes[i];
        node->plan = plan->nodes[i];
        if (!node->plan.dialect)
            node->plan.dialect = &emulation_ts29018;
        node->peers = calloc(emulation->number_capacity, sizeof *node->peers);
        if (!node->peers)
            return false;
        connect_peers(emulation, i, node->plan.peers, node->plan.peer_count);
        node->is_pooled = node->plan.alias;
        for (size_t area = 0; area < plan->area_count; area++)
            node->is_pooled |= plan->areas[area].vlr_count > 1 && vlr_serves(emulation, i, area);
        emulation->has_vlr |= node->plan.role == EMULATION_VLR;
    }
    for (size_t i = 0; i < plan->area_count; i++)
        if (plan->areas[i].sgsn != EMULATION_NONE)
            connect_peers(emulation, plan->areas[i].sgsn, plan->areas[i].vlrs,
                          plan->areas[i].vlr_count);
    return true;
}

static bool create_mobiles(struct emulation *emulation, uint32_t count)
{
    size_t size = round_up((size_t)count * sizeof(struct mobile), CACHE_LINE);
    emulation->mobiles = aligned_alloc(CACHE_LINE, size);
    if (!emulation->mobiles)
        return false;
    emulation->mobile_count = count;
    for (uint32_t i = 0; i < count; i++)
        emulation->mobiles[i] = (struct mobile){
            .handset = {.area = EMULATION_NONE, .rai = EMULATION_NONE, .lai = EMULATION_NONE},
            .sgsn = {.node = EMULATION_NONE, .area = EMULATION_NONE},
            .vlr = {.node = EMULATION_NONE},
            .stale_vlr = EMULATION_NONE,
        };
    for (size_t stage = 0; stage < IDLE_STAGES; stage++)
        emulation->idle[stage].oldest = emulation->idle[stage].newest = EMULATION_NO_MOBILE;
    return true;
}

static bool furnish(struct emulation *emulation, const struct emulation_plan *plan,
                    struct error *error)
{
    emulation->hooks = plan->hooks;
    emulation->settings = emulation_defaults();
    emulation->areas = plan->areas;
    emulation->area_count = plan->area_count;
    pool_init(&emulation->procedure_pool, sizeof(struct procedure));
    pool_init(&emulation->extras_pool, sizeof(struct extras));
    if (!create_mobiles(emulation, plan->mobile_count))
        return error_set(error, "no memory for %u mobiles of %zu octets each; emulate fewer",
                         plan->mobile_count, sizeof(struct mobile));
    return identities_init(emulation, plan, error) &&
           (create_nodes(emulation, plan) || error_set(error, "out of memory"));
}

struct emulation *emulation_create(const struct emulation_plan *plan, struct error *error)
{
    if (!check_plan(plan, error))
        return NULL;
    struct emulation *emulation = calloc(1, sizeof *emulation);
    if (emulation ? furnish(emulation, plan, error) : error_set(error, "out of memory"))
        return emulation;
    emulation_destroy(emulation);
    return NULL;
}

void emulation_destroy(struct emulation *emulation)
{
    if (!emulation)
        return;
    for (size_t i = 0; i < emulation->node_count; i++)
        free(emulation->nodes[i].peers);
    free(emulation->nodes);
    free(emulation->mobiles);
    identities_destroy(emulation);
    pool_destroy(&emulation->procedure_pool);
    pool_destroy(&emulation->extras_pool);
    free(emulation);
}

struct emulation_settings *emulation_settings(struct emulation *emulation)
{
    return &emulation->settings;
}

struct emulation_conduct *emulation_conduct(struct emulation *emulation, uint16_t node)
{
    return &emulation->nodes[node].conduct;
}

struct emulation_counters *emulation_counters(struct emulation *emulation)
{
    return &emulation->counters;
}

size_t emulation_in_progress(const struct emulation *emulation)
{
    return emulation->in_progress;
}

void emulation_prefetch(const struct emulation *emulation, uint32_t mobile)
{
    const char *start = (const char *)&emulation->mobiles[mobile];
    __builtin_prefetch(start, 1);
    __builtin_prefetch(start + CACHE_LINE, 1);
    __builtin_prefetch(start + sizeof(struct mobile) - 1, 1);
}

size_t emulation_step(struct emulation *emulation, nanos now, size_t budget)
{
    size_t ran = 0;
    emulation->now = now;
    for (; ran < budget && (procedures_expire_one(emulation) || idle_expire_one(emulation)); ran++)
        air_settle(emulation);
    return ran;
}

nanos emulation_deadline(const struct emulation *emulation)
{
    return min_u64(timer_deadline(&emulation->wheel), idle_deadline(emulation));
}

void observe_text(struct emulation *emulation, uint16_t from, uint16_t to, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    emulation->hooks.observe(emulation->hooks.context, from, to, text);
}

void report(struct emulation *emulation, uint16_t node, const char *what)
{
    emulation->counters.reports++;
    OBSERVE(emulation, node, node, "O&M-REPORT %s", what);
}
