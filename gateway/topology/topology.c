#include "gateway/topology/topology.h"

#include <stdlib.h>

node_id topology_node_named(const struct topology *topology, const char *name)
{
    uint16_t id = names_find(&topology->node_names, name);
    return id == NOT_NAMED ? NO_NODE : id;
}

pool_id topology_pool_named(const struct topology *topology, const char *name)
{
    uint16_t id = names_find(&topology->pool_names, name);
    return id == NOT_NAMED ? NO_POOL : id;
}

link_id topology_link_named(const struct topology *topology, const char *name)
{
    uint16_t id = names_find(&topology->link_names, name);
    return id == NOT_NAMED ? NO_LINK : id;
}

const struct link_set *topology_link_set_named(const struct topology *topology, const char *name)
{
    uint16_t id = names_find(&topology->link_set_names, name);
    return id == NOT_NAMED ? NULL : &topology->link_sets[id];
}

size_t topology_living_nodes(const struct topology *topology)
{
    size_t count = 0;
    for (size_t node = 0; node < topology->node_count; node++)
        count += !node_is_hole(&topology->nodes[node]);
    return count;
}

void topology_free(struct topology *topology)
{
    if (!topology)
        return;
    free(topology->nodes);
    free(topology->pools);
    free(topology->link_sets);
    free(topology->servers);
    free(topology->links);
    free(topology->numbers.slots);
    free(topology->point_codes.slots);
    free(topology->served);
    names_free(&topology->node_names);
    names_free(&topology->pool_names);
    names_free(&topology->link_set_names);
    names_free(&topology->link_names);
    free(topology);
}
