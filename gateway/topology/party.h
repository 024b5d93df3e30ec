/* A party is a node or a pool: whichever of the two the other side of Gs knows. */
#pragma once

#include "gateway/topology/topology.h"

/* A node's is its node_id; those of the pools follow. */
typedef uint16_t party_id;
#define NO_PARTY UINT16_MAX

struct party {
    const char *name;
    gsgw_digits number;
    uint8_t ssn;
    const struct node_pool *pool; /* NULL for a node */
    const node_id *members;       /* a node is its own only member */
    size_t member_count;
};

static inline size_t party_count(const struct topology *topology)
{
    return topology->node_count + topology->pool_count;
}

static inline party_id party_of_pool(const struct topology *topology, pool_id pool)
{
    return topology->node_count + pool;
}

/* `id` must be a pool's. */
static inline const struct node_pool *pool_of_party(const struct topology *topology, party_id id)
{
    return &topology->pools[id - topology->node_count];
}

static inline bool pool_is_shown(const struct topology *topology, pool_id pool, node_id far)
{
    return !topology->pools[pool].shown_to || topology->pools[pool].shown_to[far];
}

/* Whether `far`, a node of the other role, sees `node` as its pool. */
static inline bool shown_as_pool(const struct topology *topology, node_id node, node_id far)
{
    pool_id pool = topology->nodes[node].pool;
    return pool != NO_POOL && pool_is_shown(topology, pool, far);
}

/* The answer is the same for every member of the two pools. */
static inline party_id party_shown(const struct topology *topology, node_id node, node_id far)
{
    return shown_as_pool(topology, node, far) ? party_of_pool(topology, topology->nodes[node].pool)
                                              : node;
}

static inline struct party party_get(const struct topology *topology, party_id id)
{
    if (id < topology->node_count) {
        const struct node *node = &topology->nodes[id];
        return (struct party){node->name, node->number, node->ssn, NULL, &node->id, 1};
    }
    const struct node_pool *pool = pool_of_party(topology, id);
    return (struct party){pool->name, pool->number,  pool->ssn,
                          pool,       pool->members, pool->member_count};
}

static inline enum node_role party_role(const struct topology *topology, party_id id)
{
    return id < topology->node_count ? topology->nodes[id].role : pool_of_party(topology, id)->role;
}
