#include "bench/load/probes.h"

#include <stdlib.h>

struct probe {
    bool wanted, pending;
    struct subscriber subscriber; /* one of the node's own, so that a pool chooses this member */
};

static bool is_acknowledged_by_gateway(const struct topology *topology, const struct node *node)
{
    for (size_t i = 0; i < node->route_count; i++) {
        link_set_id set = topology->servers[node->routes[i].server].link_set;
        if (topology->link_sets[set].role != M3UA_ROLE_SG)
            return false;
    }
    return true;
}

static void assign(struct probes *probes, node_id node, struct subscriber subscriber)
{
    struct probe *probe = &probes->nodes[node];
    if (!probe->wanted || probe->pending)
        return;
    probe->pending = true;
    probe->subscriber = subscriber;
    probes->pending++;
}

bool probes_init(struct probes *probes, const struct population *population,
                 const struct access *access, struct error *error)
{
    const struct topology *topology = population->topology;
    *probes = (struct probes){.population = population, .access = access};
    probes->nodes = calloc(topology->node_count, sizeof *probes->nodes);
    if (!probes->nodes)
        return error_set(error, "out of memory");

    size_t wanted = 0;
    for (size_t node = 0; node < topology->node_count; node++) {
        probes->nodes[node].wanted = !is_acknowledged_by_gateway(topology, &topology->nodes[node]);
        wanted += probes->nodes[node].wanted;
    }
    for (uint32_t index = 0; index < population->size && probes->pending < wanted; index++) {
        struct subscriber subscriber = population_at(population, index);
        assign(probes, population->pairs[subscriber.pair].sgsn, subscriber);
        assign(probes, population->pairs[subscriber.pair].vlr, subscriber);
    }
    return true;
}

void probes_destroy(struct probes *probes)
{
    free(probes->nodes);
}

void probes_send(struct probes *probes)
{
    const struct population *population = probes->population;
    for (size_t node = 0; node < population->topology->node_count; node++) {
        const struct probe *probe = &probes->nodes[node];
        struct pair pair = population->pairs[probe->subscriber.pair];
        enum step step = node == pair.vlr ? STEP_PROBE_VLR : STEP_PROBE_SGSN;
        struct form sent, delivered;
        if (probe->pending && script_compose(population, pair, step, &sent, &delivered))
            probes->any_sent |=
                access_send(probes->access, step_source(step, pair), &sent, &probe->subscriber, 0);
    }
}

bool probes_may_include(const struct probes *probes, uint8_t type)
{
    return probes->any_sent &&
           (type == step_info[STEP_PROBE_VLR].type || type == step_info[STEP_PROBE_SGSN].type);
}

bool probes_receive(struct probes *probes, const struct arrival *arrival)
{
    const struct topology *topology = probes->population->topology;
    if (!arrival->readable || !probes_may_include(probes, arrival->type))
        return false;

    /* While a member is still out of reach, its probe goes to another, and that proves nothing. */
    for (size_t node = 0; node < topology->node_count; node++) {
        struct probe *probe = &probes->nodes[node];
        if (probe->pending && probe->subscriber.imsi == arrival->imsi &&
            topology->nodes[node].point_code == arrival_dpc(arrival)) {
            probe->pending = false;
            probes->pending--;
        }
    }
    return true;
}

node_id probes_awaited(const struct probes *probes)
{
    for (size_t node = 0; probes->pending && node < probes->population->topology->node_count;
         node++)
        if (probes->nodes[node].pending)
            return node;
    return NO_NODE;
}
