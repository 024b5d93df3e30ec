/* Which worker owns each link set. */
#pragma once

#include "gateway/topology/topology.h"

/*
 * Sets `worker` in every link set and node, from the routes. Link sets that lead to a common node
 * stay together, and the expected traffic is spread evenly. False if there is no memory.
 */
bool place_on_workers(struct topology *topology);
