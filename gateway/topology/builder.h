/*
 * Makes a topology in two steps. The caller fills in the nodes, pools, link sets and links that
 * topology_create has made room for; topology_finish derives the servers, the routes, the workers
 * and the indexes. Nothing is checked here: what comes in must be consistent and within the limits.
 */
#pragma once

#include "gateway/topology/topology.h"

struct topology_size {
    size_t nodes, pools, link_sets, links;
};

/* That a node is reached over a link set. */
struct route_request {
    node_id node;
    link_set_id link_set;
    struct optional_u32 routing_context; /* absent for the link set's own */
    uint8_t priority;
};

/* Zeroed, with its counts set. NULL if there is no memory. */
struct topology *topology_create(struct topology_size size);

/*
 * `own_contexts` is by link set. `requests` is reordered. False if there is no memory; the topology
 * can then only be freed.
 */
bool topology_finish(struct topology *topology, const struct optional_u32 *own_contexts,
                     struct route_request *requests, size_t request_count);
