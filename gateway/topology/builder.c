#include "gateway/topology/builder.h"

#include <stdlib.h>

#include "gateway/topology/placement.h"

struct topology *topology_create(struct topology_size size)
{
    struct topology *topology = calloc(1, sizeof *topology);
    if (!topology)
        return NULL;
    topology->node_count = size.nodes;
    topology->pool_count = size.pools;
    topology->link_set_count = size.link_sets;
    topology->link_count = size.links;

    /* One more of each, because calloc may answer a request for nothing with NULL. */
    topology->nodes = calloc(size.nodes + 1, sizeof *topology->nodes);
    topology->pools = calloc(size.pools + 1, sizeof *topology->pools);
    topology->link_sets = calloc(size.link_sets + 1, sizeof *topology->link_sets);
    topology->links = calloc(size.links + 1, sizeof *topology->links);
    if (topology->nodes && topology->pools && topology->link_sets && topology->links)
        return topology;
    topology_free(topology);
    return NULL;
}

static bool same_context(struct optional_u32 a, struct optional_u32 b)
{
    return a.present == b.present && (!a.present || a.value == b.value);
}

/* By link set; within one, its own context first and then the others, ascending; then by node. */
static int compare_requests(const void *left, const void *right)
{
    const struct route_request *a = left, *b = right;
    if (a->link_set != b->link_set)
        return a->link_set - b->link_set;
    if (same_context(a->routing_context, b->routing_context))
        return a->node - b->node;
    if (a->routing_context.present != b->routing_context.present)
        return a->routing_context.present ? 1 : -1;
    return a->routing_context.value < b->routing_context.value ? -1 : 1;
}

static struct server *add_server(struct topology *topology, link_set_id link_set,
                                 struct optional_u32 routing_context, node_id *nodes)
{
    struct server *server = &topology->servers[topology->server_count++];
    server->link_set = link_set;
    server->routing_context = routing_context;
    server->nodes = nodes;
    topology->link_sets[link_set].server_count++;
    return server;
}

static void add_route(struct node *node, struct route route)
{
    size_t at = node->route_count++;
    for (; at > 0 && node->routes[at - 1].priority > route.priority; at--)
        node->routes[at] = node->routes[at - 1];
    node->routes[at] = route;
}

static bool make_servers(struct topology *topology, const struct optional_u32 *own_contexts,
                         struct route_request *requests, size_t count)
{
    topology->servers = calloc(topology->link_set_count + count + 1, sizeof *topology->servers);
    topology->served = calloc(count + 1, sizeof *topology->served);
    if (!topology->servers || !topology->served)
        return false;

    for (size_t i = 0; i < count; i++)
        if (same_context(requests[i].routing_context, own_contexts[requests[i].link_set]))
            requests[i].routing_context.present = false;
    qsort(requests, count, sizeof *requests, compare_requests);

    size_t next = 0;
    for (size_t set = 0; set < topology->link_set_count; set++) {
        topology->link_sets[set].first_server = topology->server_count;
        struct server *server =
            add_server(topology, set, own_contexts[set], &topology->served[next]);
        for (; next < count && requests[next].link_set == set; next++) {
            const struct route_request *request = &requests[next];
            struct optional_u32 context = request->routing_context;
            if (context.present && !same_context(context, server->routing_context))
                server = add_server(topology, set, context, &topology->served[next]);
            server->nodes[server->node_count++] = request->node;
            add_route(&topology->nodes[request->node],
                      (struct route){.server = server - topology->servers,
                                     .priority = request->priority,
                                     .link_set = set});
        }
    }
    return true;
}

static bool make_index(struct owner_index *index, size_t keys)
{
    unsigned bits = 4;
    while (((size_t)1 << bits) < 4 * keys)
        bits++;
    size_t slots = (size_t)1 << bits;
    index->mask = slots - 1;
    index->shift = 64 - bits;
    index->slots = malloc(slots * sizeof *index->slots);
    if (!index->slots)
        return false;
    for (size_t i = 0; i < slots; i++)
        index->slots[i] = (struct owner_slot){.owner = {NO_NODE, NO_POOL}};
    return true;
}

static struct owner *enter(struct owner_index *index, uint64_t key)
{
    struct owner_slot *slot = owner_index_slot(index, key);
    slot->key = key;
    return &slot->owner;
}

static bool make_indexes(struct topology *topology)
{
    size_t keys = topology->node_count + topology->pool_count;
    if (!make_index(&topology->numbers, keys) || !make_index(&topology->point_codes, keys))
        return false;

    for (size_t id = 0; id < topology->node_count; id++) {
        const struct node *node = &topology->nodes[id];
        if (node_is_hole(node))
            continue;
        enter(&topology->numbers, node->number)->node = id;
        enter(&topology->point_codes, point_code_key(node->point_code))->node = id;
    }
    for (size_t id = 0; id < topology->pool_count; id++) {
        const struct node_pool *pool = &topology->pools[id];
        enter(&topology->numbers, pool->number)->pool = id;
        if (pool->point_code != topology->point_code)
            enter(&topology->point_codes, point_code_key(pool->point_code))->pool = id;
    }
    return true;
}

static bool make_names(struct topology *topology)
{
    return names_make(&topology->node_names, topology->nodes, topology->node_count,
                      sizeof *topology->nodes) &&
           names_make(&topology->pool_names, topology->pools, topology->pool_count,
                      sizeof *topology->pools) &&
           names_make(&topology->link_set_names, topology->link_sets, topology->link_set_count,
                      sizeof *topology->link_sets) &&
           names_make(&topology->link_names, topology->links, topology->link_count,
                      sizeof *topology->links);
}

bool topology_finish(struct topology *topology, const struct optional_u32 *own_contexts,
                     struct route_request *requests, size_t request_count)
{
    return make_servers(topology, own_contexts, requests, request_count) &&
           place_on_workers(topology) && make_indexes(topology) && make_names(topology);
}
