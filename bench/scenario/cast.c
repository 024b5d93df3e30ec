#include "bench/scenario/cast.h"

#include <gsgw/bssap.h>

enum part cast_part_of(const struct cast *cast, node_id node)
{
    enum part part = 0;
    while (part < PARTS && cast->actors[part].node != node)
        part++;
    return part;
}

/* Of a pool, only the member that the gateway will choose for this IMSI. */
static bool fits(const struct topology *topology, node_id id, enum node_role role, bool pooled,
                 gsgw_digits imsi)
{
    const struct node *node = &topology->nodes[id];
    return node->role == role && (node->pool != NO_POOL) == pooled &&
           (!pooled || topology->pools[node->pool].owners[gsgw_imsi_hash(imsi)] == id);
}

/* With all its pool, since a reset reaches every member. */
static bool is_played(const struct cast *cast, const struct topology *topology,
                      const struct node *node)
{
    for (size_t id = 0; cast->played && id < topology->node_count; id++)
        if (!cast->played[id] &&
            (id == node->id || (node->pool != NO_POOL && topology->nodes[id].pool == node->pool)))
            return false;
    return true;
}

static bool fill(struct cast *cast, enum part part, const struct topology *topology, bool pooled,
                 gsgw_digits imsi)
{
    enum node_role role = part < PART_VLR ? ROLE_SGSN : ROLE_VLR;
    for (size_t id = 0; id < topology->node_count; id++) {
        const struct node *node = &topology->nodes[id];
        bool draft = node->dialect == DIALECT_GSM0918_DRAFT;
        if (draft == cast->actors[part].speaks_draft && fits(topology, id, role, pooled, imsi) &&
            cast_part_of(cast, id) == PARTS && is_played(cast, topology, node)) {
            const struct node_pool *pool = pooled ? &topology->pools[node->pool] : NULL;
            cast->actors[part] = (struct actor){
                id, node->name, node->number, pool ? pool->number : node->number, draft, pool};
            return true;
        }
    }
    return false;
}

/* A pool comes first, since it asks more of the gateway. */
static bool fill_vlr(struct cast *cast, enum part part, const struct topology *topology,
                     const struct scenario *scenario)
{
    return (!(scenario->needs & NEEDS_LONE_VLR) &&
            fill(cast, part, topology, true, scenario->imsi)) ||
           fill(cast, part, topology, false, scenario->imsi);
}

static const char *fill_all(struct cast *cast, const struct topology *topology,
                            const struct scenario *scenario)
{
    bool lone = scenario->needs & NEEDS_LONE_VLR;
    for (enum part part = 0; part < PARTS; part++)
        cast->actors[part] =
            (struct actor){.node = NO_NODE,
                           .speaks_draft = scenario->needs &
                                           (part < PART_VLR ? NEEDS_DRAFT_SGSN : NEEDS_DRAFT_VLR)};
    if (!fill(cast, PART_SGSN, topology, false, scenario->imsi))
        return "a TS 29.018 SGSN outside any pool";
    if (scenario->needs & NEEDS_SECOND_SGSN &&
        !fill(cast, PART_SGSN2, topology, false, scenario->imsi))
        return "a second TS 29.018 SGSN outside any pool";
    if (!fill_vlr(cast, PART_VLR, topology, scenario))
        return lone ? "a TS 29.018 VLR outside any pool" : "a TS 29.018 VLR";
    if (scenario->needs & NEEDS_SECOND_VLR && !fill_vlr(cast, PART_VLR2, topology, scenario))
        return lone ? "a second TS 29.018 VLR outside any pool" : "a second VLR number";
    return NULL;
}

const char *cast_choose(struct cast *cast, const struct topology *topology,
                        const struct scenario *scenario)
{
    const char *lack = fill_all(cast, topology, scenario);
    if (!lack || !(scenario->needs & (NEEDS_DRAFT_SGSN | NEEDS_DRAFT_VLR)))
        return lack;
    if (cast->actors[PART_SGSN].node == NO_NODE)
        return cast->actors[PART_SGSN].speaks_draft ? "a draft SGSN outside any pool" : lack;
    if (!cast->actors[PART_VLR].speaks_draft)
        return lack;
    if (cast->actors[PART_VLR].node != NO_NODE)
        return "a second draft VLR";
    return scenario->needs & NEEDS_LONE_VLR ? "a draft VLR outside any pool" : "a draft VLR";
}
