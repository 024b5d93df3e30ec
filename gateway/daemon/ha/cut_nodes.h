/* Whether the ports that are down leave a node without a path. Its connections may not know yet. */
#pragma once

#include "gateway/daemon/ha/inspector.h"
#include "gateway/topology/topology.h"

/* It asks the kernel for routes. A path that it cannot place is taken to work. */
bool has_node_cut_off(const struct topology *topology, const struct plan *plan,
                      const struct inspection *found);
