/* links, block and unblock. Only a link's worker may touch it, so each is an errand. */
#include "gateway/daemon/control/call.h"
#include "gateway/daemon/replication/blocks.h"

static void describe_links(struct worker *worker, void *data)
{
    const struct topology *topology = worker->topology;
    struct link_description *links = data;
    for (size_t link = 0; link < topology->link_count; link++) {
        if (topology->link_sets[topology->links[link].link_set].worker != worker->index)
            continue;
        links_status(worker->links, link, &links[link].link);
        transport_link_status(worker->transport, link, &links[link].transport);
    }
}

json_t *command_links(struct call *call)
{
    const struct link_description *by_worker[PLAN_WORKERS_MAX];
    size_t size = call->topology->link_count * sizeof **by_worker;
    for (unsigned i = 0; i < call->topology->workers; i++) {
        struct worker *worker = &call->gateway->workers[i];
        by_worker[i] = errand_prepare(worker, size, &call->error);
        if (!by_worker[i] || !errand_run(worker, describe_links, &call->error))
            return NULL;
    }
    return report_links(call->gateway, by_worker);
}

struct blocking {
    link_id link;
    bool blocked;
};

static void apply_blocking(struct worker *worker, void *data)
{
    const struct blocking *blocking = data;
    links_block(worker->links, blocking->link, blocking->blocked, worker->now);
}

static json_t *set_blocked(struct call *call, bool blocked)
{
    const struct topology *topology = call->topology;
    link_id id = topology_link_named(topology, call->argument);
    if (id == NO_LINK) {
        struct nearest nearest = {.typed = call->argument};
        for (size_t i = 0; i < topology->link_count; i++)
            nearest_offer(&nearest, topology->links[i].name);
        call_refuse_name(call, "link", "links", &nearest);
        return NULL;
    }
    const struct link *link = &topology->links[id];
    struct worker *worker = &call->gateway->workers[topology->link_sets[link->link_set].worker];
    struct blocking *blocking = errand_prepare(worker, sizeof *blocking, &call->error);
    if (!blocking)
        return NULL;
    *blocking = (struct blocking){id, blocked};
    if (!errand_run(worker, apply_blocking, &call->error))
        return NULL;
    blocks_note(call->gateway, id, blocked);
    return json_pack("{s:s, s:b}", "link", link->name, "blocked", blocked);
}

json_t *command_block(struct call *call)
{
    return set_blocked(call, true);
}

json_t *command_unblock(struct call *call)
{
    return set_blocked(call, false);
}
