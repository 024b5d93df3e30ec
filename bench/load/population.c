#include "bench/load/population.h"

#include <stdlib.h>

/* Up to this many areas, every SGSN meets every VLR or pool; beyond it, each meets only some. */
#define FULL_MESH_MAX 1024

/* What serves an area: a pool's members, or a lone VLR. */
struct vlr_group {
    const node_id *vlrs;
    size_t count;
    const uint8_t *members;
};

struct census {
    node_id sgsns[TOPOLOGY_NODES_MAX], lone_vlrs[TOPOLOGY_NODES_MAX];
    struct vlr_group groups[TOPOLOGY_NODES_MAX];
    size_t sgsn_count, group_count, largest_group;
};

/* Of three digits, such as V = (IMSI div 10) mod 1000 (TS 23.236). */
static unsigned reverse_digits(unsigned value)
{
    return value % 10 * 100 + value / 10 % 10 * 10 + value / 100;
}

static void take_census(struct population *population, struct census *census)
{
    const struct topology *topology = population->topology;
    census->largest_group = 1;
    for (size_t id = 0; id < topology->pool_count; id++) {
        const struct node_pool *pool = &topology->pools[id];
        if (pool->role != ROLE_VLR)
            continue;
        for (size_t member = 0; member < pool->member_count; member++)
            for (size_t v = 0; v < TOPOLOGY_HASH_VALUES; v++)
                if (pool->owners[v] == pool->members[member])
                    population->members[id][reverse_digits(v)] = member;
        census->groups[census->group_count++] =
            (struct vlr_group){pool->members, pool->member_count, population->members[id]};
        census->largest_group = max_u64(census->largest_group, pool->member_count);
    }
    for (size_t id = 0; id < topology->node_count; id++) {
        if (topology->nodes[id].role == ROLE_SGSN) {
            census->sgsns[census->sgsn_count++] = id;
        } else if (topology->nodes[id].pool == NO_POOL) {
            census->lone_vlrs[id] = id;
            census->groups[census->group_count++] = (struct vlr_group){
                &census->lone_vlrs[id], 1, population->members[topology->pool_count]};
        }
    }
}

/* The gateway never transfers a message back onto the link set that it came from. */
static bool share_a_link_set(const struct topology *topology, node_id sgsn,
                             const struct vlr_group *group)
{
    const struct node *node = &topology->nodes[sgsn];
    for (size_t route = 0; route < node->route_count; route++) {
        link_set_id link_set = topology->servers[node->routes[route].server].link_set;
        for (size_t i = 0; i < group->count; i++)
            if (topology_routes_via(topology, group->vlrs[i], link_set))
                return true;
    }
    return false;
}

static void add_area(struct population *population, node_id sgsn, const struct vlr_group *group)
{
    if (population->addressing == BY_POINT_CODE &&
        share_a_link_set(population->topology, sgsn, group))
        return;
    population->areas[population->area_count++] =
        (struct area){population->pair_count, group->members};
    for (size_t i = 0; i < group->count; i++)
        population->pairs[population->pair_count++] = (struct pair){sgsn, group->vlrs[i]};
}

static bool lay_out_areas(struct population *population, const struct census *census,
                          struct error *error)
{
    size_t sgsns = census->sgsn_count, groups = census->group_count;
    if (sgsns == 0 || groups == 0)
        return error_set(error, "the file has no %s; the load needs an SGSN and a VLR",
                         sgsns ? "VLR" : "SGSN");

    size_t to_cover_all = (groups + sgsns - 1) / sgsns;
    size_t each = max_u64(to_cover_all, min_u64(groups, FULL_MESH_MAX / sgsns));
    population->areas = calloc(sgsns * each, sizeof *population->areas);
    population->pairs = calloc(sgsns * each * census->largest_group, sizeof *population->pairs);
    if (!population->areas || !population->pairs)
        return error_set(error, "out of memory");

    for (size_t i = 0; i < sgsns * each; i++)
        add_area(population, census->sgsns[i / each], &census->groups[i % groups]);
    if (population->area_count == 0)
        return error_set(error, "--route point-code needs an SGSN and a VLR that share no link "
                                "set, since a transfer never goes back; use --route global-title");
    return true;
}

bool population_init(struct population *population, const struct topology *topology,
                     enum addressing addressing, uint32_t size, struct error *error)
{
    *population = (struct population){.topology = topology, .addressing = addressing, .size = size};
    for (unsigned i = 0; i < COUNT_OF(population->forward); i++) {
        population->forward[i] = i / 100 | i / 10 % 10 << 4 | i % 10 << 8;
        population->reversed[reverse_digits(i)] = population->forward[i];
    }

    population->members = calloc(topology->pool_count + 1, sizeof *population->members);
    struct census *census = calloc(1, sizeof *census);
    if (!population->members || !census) {
        free(census);
        return error_set(error, "out of memory");
    }
    take_census(population, census);
    bool done = lay_out_areas(population, census, error);
    free(census);
    return done;
}

void population_destroy(struct population *population)
{
    free(population->areas);
    free(population->pairs);
    free(population->members);
}

bool population_can_play(const struct topology *topology, struct error *error)
{
    for (size_t id = 0; id < topology->node_count; id++)
        if (topology->nodes[id].dialect != DIALECT_TS29018)
            return error_set(error,
                             "node %s speaks gsm0918-draft, which loads and drills do not: use "
                             "--scenario scripted, or dialect: ts29018",
                             topology->nodes[id].name);
    return true;
}
