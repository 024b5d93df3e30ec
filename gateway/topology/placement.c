#include "gateway/topology/placement.h"

#include <stdlib.h>

/* Link sets that must share a worker form a group, led by the one with the lowest id. */
struct group {
    link_set_id leader;
    uint64_t traffic;
    const struct link_set *anchor; /* a running link set whose worker it keeps, or NULL */
};

static link_set_id leader_of(struct group *groups, link_set_id set)
{
    while (groups[set].leader != set) {
        groups[set].leader = groups[groups[set].leader].leader;
        set = groups[set].leader;
    }
    return set;
}

static void join(struct group *groups, link_set_id a, link_set_id b)
{
    a = leader_of(groups, a);
    b = leader_of(groups, b);
    groups[max_u64(a, b)].leader = min_u64(a, b);
}

/*
 * Every message has an SGSN at one end and a VLR at the other, so each role carries half of the
 * traffic however few nodes it has: a node's share is in proportion to the other role's count.
 */
static void form_groups(const struct topology *topology, struct group *groups)
{
    size_t in_role[] = {[ROLE_SGSN] = 0, [ROLE_VLR] = 0};
    for (size_t set = 0; set < topology->link_set_count; set++)
        groups[set].leader = set;
    for (size_t id = 0; id < topology->node_count; id++) {
        const struct node *node = &topology->nodes[id];
        in_role[node->role] += !node_is_hole(node);
        for (size_t i = 1; i < node->route_count; i++)
            join(groups, node->routes[0].link_set, node->routes[i].link_set);
    }
    for (size_t id = 0; id < topology->node_count; id++) {
        const struct node *node = &topology->nodes[id];
        if (!node_is_hole(node))
            groups[leader_of(groups, node->routes[0].link_set)].traffic +=
                max_u64(in_role[node->role == ROLE_SGSN ? ROLE_VLR : ROLE_SGSN], 1);
    }
}

static void anchor_groups(const struct topology *topology, const struct topology *before,
                          struct group *groups)
{
    for (size_t set = 0; set < topology->link_set_count; set++) {
        const struct link_set *old = topology_link_set_named(before, topology->link_sets[set].name);
        struct group *group = &groups[leader_of(groups, set)];
        if (old && old->worker < topology->workers &&
            (!group->anchor || old->link_count > group->anchor->link_count))
            group->anchor = old;
    }
}

static int busiest_first(const void *left, const void *right)
{
    const struct group *a = left, *b = right;
    if (a->traffic != b->traffic)
        return a->traffic > b->traffic ? -1 : 1;
    return a->leader - b->leader;
}

/* Gives each group, the busiest first, to the worker that has least so far. */
static void deal(struct topology *topology, struct group *leaders, size_t count, uint64_t *loads)
{
    qsort(leaders, count, sizeof *leaders, busiest_first);
    for (size_t i = 0; i < count; i++) {
        unsigned idlest = 0;
        for (unsigned worker = 1; worker < topology->workers; worker++)
            if (loads[worker] < loads[idlest])
                idlest = worker;
        loads[idlest] += max_u64(leaders[i].traffic, 1);
        topology->link_sets[leaders[i].leader].worker = idlest;
    }
}

static void place(struct topology *topology, const struct topology *before, struct group *groups,
                  struct group *leaders, uint64_t *loads)
{
    form_groups(topology, groups);
    if (before)
        anchor_groups(topology, before, groups);
    size_t count = 0;
    for (size_t set = 0; set < topology->link_set_count; set++) {
        const struct group *group = &groups[set];
        if (group->anchor) {
            topology->link_sets[set].worker = group->anchor->worker;
            loads[group->anchor->worker] += max_u64(group->traffic, 1);
        } else if (group->leader == set) {
            leaders[count++] = *group;
        }
    }
    deal(topology, leaders, count, loads);

    for (size_t set = 0; set < topology->link_set_count; set++)
        topology->link_sets[set].worker = topology->link_sets[leader_of(groups, set)].worker;
    for (size_t id = 0; id < topology->node_count; id++) {
        struct node *node = &topology->nodes[id];
        node->worker = topology->link_sets[node->routes[0].link_set].worker;
    }
}

bool place_as_before(struct topology *topology, const struct topology *before)
{
    struct group *groups = calloc(topology->link_set_count + 1, sizeof *groups);
    struct group *leaders = calloc(topology->link_set_count + 1, sizeof *leaders);
    uint64_t *loads = calloc(topology->workers, sizeof *loads);
    bool allocated = groups && leaders && loads;
    if (allocated)
        place(topology, before, groups, leaders, loads);
    free(groups);
    free(leaders);
    free(loads);
    return allocated;
}

bool place_on_workers(struct topology *topology)
{
    return place_as_before(topology, NULL);
}
