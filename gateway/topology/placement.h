/* Which worker owns each link set. */
#pragma once

#include "gateway/topology/topology.h"

/*
 * Sets `worker` in every link set and node, from the routes. Link sets that lead to a common node
 * stay together, and the expected traffic is spread evenly. False if there is no memory.
 */
bool place_on_workers(struct topology *topology);

/*
 * The same, but a link set that `before` has too keeps its worker. Where a node now joins link sets
 * of different workers, those with fewer links move.
 */
bool place_as_before(struct topology *topology, const struct topology *before);
