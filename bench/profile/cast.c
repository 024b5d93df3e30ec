#include "bench/profile/cast.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Up to this many regions, every SGSN meets every VLR or pool; beyond it, each meets only some. */
#define FULL_MESH_MAX 1024
#define HASH_STRIDE 617 /* coprime to 1000, and near its golden section */

name_id cast_group_of(const struct wire *wire, node_id vlr)
{
    pool_id pool = wire->topology->nodes[vlr].pool;
    return pool == NO_POOL ? vlr : wire->topology->node_count + pool;
}

static void add_region(struct cast *cast, const struct wire *wire, struct region region)
{
    const struct name *group = &wire->names[region.vlrs];
    struct emulation_area area = {
        .sgsn = cast->index_of[region.sgsn], .vlrs = &group->number, .vlr_count = 1};
    if (wire_seen(wire, group->members[0], region.sgsn) != region.vlrs) {
        size_t pool = group->pool - wire->topology->pools;
        area.vlrs = cast->members[pool];
        area.vlr_count = group->member_count;
        area.vlr_by_hash = cast->ranks[pool];
    }
    size_t first = cast->region_count * REGION_AREAS;
    for (size_t i = first; i < first + REGION_AREAS; i++) {
        area.cell = (struct gsgw_cgi){
            .lai = {.plmn = {.mcc = 1, .mnc = 1}, .lac = 1 + i / 2}, .rac = 1 + i % 2, .ci = 1 + i};
        cast->areas[i] = area;
    }
    cast->regions[cast->region_count++] = region;
}

static bool lay_out_regions(struct cast *cast, const struct wire *wire)
{
    const struct topology *topology = wire->topology;
    name_id groups[TOPOLOGY_NODES_MAX];
    node_id sgsns[TOPOLOGY_NODES_MAX];
    size_t group_count = 0, sgsn_count = 0;
    for (node_id id = 0; id < topology->node_count; id++) {
        name_id group = cast_group_of(wire, id);
        if (topology->nodes[id].role == ROLE_VLR && wire->names[group].members[0] == id)
            groups[group_count++] = group;
        if (topology->nodes[id].role == ROLE_SGSN && cast->index_of[id] != EMULATION_NONE)
            sgsns[sgsn_count++] = id;
    }
    if (!sgsn_count || !group_count)
        return true;

    size_t to_cover_all = (group_count + sgsn_count - 1) / sgsn_count;
    size_t each = max_u64(to_cover_all, min_u64(group_count, FULL_MESH_MAX / sgsn_count));
    cast->regions = calloc(sgsn_count * each, sizeof *cast->regions);
    cast->areas = calloc(sgsn_count * each * REGION_AREAS, sizeof *cast->areas);
    cast->peers = calloc(sgsn_count * each, sizeof *cast->peers);
    if (!cast->regions || !cast->areas || !cast->peers)
        return false;
    for (size_t i = 0; i < sgsn_count * each; i++)
        add_region(cast, wire, (struct region){sgsns[i / each], groups[i % group_count]});
    return true;
}

/* So that a restart reaches every SGSN of a VLR's regions, whether or not it has heard from it. */
static void introduce_sgsns(struct cast *cast, const struct wire *wire)
{
    gsgw_digits *next = cast->peers;
    for (node_id id = 0; id < wire->topology->node_count; id++) {
        name_id group = cast_group_of(wire, id);
        const struct name *vlrs = &wire->names[group];
        if (vlrs->members[0] != id)
            continue;
        const gsgw_digits *first = next;
        for (size_t i = 0; i < cast->region_count; i++)
            if (cast->regions[i].vlrs == group)
                *next++ = wire->names[wire_seen(wire, cast->regions[i].sgsn, id)].number;
        for (size_t i = 0; next != first && i < vlrs->member_count; i++) {
            uint16_t index = cast->index_of[vlrs->members[i]];
            if (index == EMULATION_NONE)
                continue;
            cast->nodes[index].peers = first;
            cast->nodes[index].peer_count = next - first;
        }
    }
}

static void list_members(struct cast *cast, const struct topology *topology)
{
    for (size_t id = 0; id < topology->pool_count; id++) {
        const struct node_pool *pool = &topology->pools[id];
        for (size_t i = 0; i < pool->member_count; i++)
            cast->members[id][i] = topology->nodes[pool->members[i]].number;
        for (size_t v = 0; pool->role == ROLE_VLR && v < EMULATION_HASH_VALUES; v++)
            cast->ranks[id][v] = topology->nodes[pool->owners[v]].rank;
    }
}

bool cast_init(struct cast *cast, const struct wire *wire, const bool *played, struct error *error)
{
    const struct topology *topology = wire->topology;
    size_t nodes = topology->node_count;
    *cast = (struct cast){.nodes = calloc(nodes, sizeof *cast->nodes),
                          .node_of = calloc(nodes, sizeof *cast->node_of),
                          .index_of = calloc(nodes, sizeof *cast->index_of),
                          .members = calloc(topology->pool_count + 1, sizeof *cast->members),
                          .ranks = calloc(topology->pool_count + 1, sizeof *cast->ranks)};
    if (!cast->nodes || !cast->node_of || !cast->index_of || !cast->members || !cast->ranks)
        return error_set(error, "out of memory");
    if (!population_can_play(topology, error))
        return false;

    for (const struct node *node = topology->nodes; node < topology->nodes + nodes; node++) {
        cast->index_of[node->id] = EMULATION_NONE;
        if (played && !played[node->id])
            continue;
        cast->index_of[node->id] = cast->node_count;
        cast->node_of[cast->node_count] = node->id;
        cast->nodes[cast->node_count++] = (struct emulation_node){
            .role = node->role == ROLE_SGSN ? EMULATION_SGSN : EMULATION_VLR,
            .number = node->number,
            .alias = node->pool == NO_POOL ? 0 : topology->pools[node->pool].number};
    }
    list_members(cast, topology);
    if (!lay_out_regions(cast, wire))
        return error_set(error, "out of memory");
    introduce_sgsns(cast, wire);
    return true;
}

void cast_destroy(struct cast *cast)
{
    free(cast->nodes);
    free(cast->node_of);
    free(cast->index_of);
    free(cast->regions);
    free(cast->areas);
    free(cast->peers);
    free(cast->members);
    free(cast->ranks);
}

void cast_spread_imsis(gsgw_digits *imsis, uint32_t count, uint64_t first)
{
    for (uint32_t i = 0; i < count; i++) {
        uint64_t hash = i % 1000 * HASH_STRIDE % 1000;
        char text[32];
        snprintf(text, sizeof text, "00101%010" PRIu64,
                 first + (i - i % 10000) + hash * 10 + i / 1000 % 10);
        gsgw_digits_parse(text, &imsis[i]);
    }
}
