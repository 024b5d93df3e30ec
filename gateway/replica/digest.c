#include "gateway/replica/digest.h"

uint64_t digest_nodes(const struct topology *topology)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < topology->node_count; i++) {
        const struct node *node = &topology->nodes[i];
        uint64_t digest = mix64(node->number) + ((uint64_t)node->role << 32 | node->point_code);
        for (const char *at = node->name; *at; at++)
            digest = mix64(digest) + (uint8_t)*at;
        sum += node_is_hole(node) ? 0 : mix64(digest);
    }
    return sum;
}

uint64_t digest_routing(const struct topology *topology)
{
    return mix64(topology->point_code);
}
