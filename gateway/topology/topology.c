#include "gateway/topology/topology.h"

#include <stdlib.h>
#include <string.h>

node_id topology_node_named(const struct topology *topology, const char *name)
{
    for (size_t node = 0; *name && node < topology->node_count; node++)
        if (strcmp(topology->nodes[node].name, name) == 0)
            return node;
    return NO_NODE;
}

link_id topology_link_named(const struct topology *topology, const char *name)
{
    for (size_t link = 0; link < topology->link_count; link++)
        if (strcmp(topology->links[link].name, name) == 0)
            return link;
    return NO_LINK;
}

const struct link_set *topology_link_set_named(const struct topology *topology, const char *name)
{
    for (size_t set = 0; set < topology->link_set_count; set++)
        if (strcmp(topology->link_sets[set].name, name) == 0)
            return &topology->link_sets[set];
    return NULL;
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
    free(topology);
}
