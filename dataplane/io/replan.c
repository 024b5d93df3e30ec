#include "dataplane/io/replan.h"

#include <stdlib.h>

#include "dataplane/io/front.h"

/* A commit swaps these with the network's own. */
struct replan {
    struct network *network;
    const struct plan *plan;
    const link_id *kept;
    struct admission admission;
    struct front_link *links[PLAN_WORKERS_MAX];
    struct backend_replan *parts[BACKEND_KINDS];

    /* If this is the first plan to use sockets, they are opened for one without links. */
    struct backend *sockets;
    struct plan empty;
};

static bool prepare_front(struct replan *replan)
{
    const struct plan *plan = replan->plan;
    for (unsigned worker = 0; worker < plan->workers; worker++) {
        struct front_link *links = calloc(plan->link_count + 1, sizeof *links);
        replan->links[worker] = links;
        if (!links)
            return false;
        for (size_t id = 0; id < plan->link_count; id++) {
            const struct plan_link *link = &plan->links[id];
            bool dials = link->dials && link->worker == worker;
            links[id] = (struct front_link){.send_queue = link->send_queue,
                                            .kind = link->transport,
                                            .dial_at = dials ? 0 : NEVER,
                                            .dial_wait = link->redial_min};
        }
    }
    return admission_build(&replan->admission, plan);
}

static bool open_sockets(struct replan *replan, struct error *error)
{
    const struct network *network = replan->network;
    replan->sockets = sockets_open(replan->network, &replan->empty, error);
    for (unsigned i = 0; replan->sockets && i < replan->plan->workers; i++) {
        struct driver *driver = replan->sockets->drivers[i];
        if (network->shared && !network->transports[i]->silent &&
            !driver->ops->serve(driver, 0, error))
            return false;
    }
    return replan->sockets;
}

static bool prepare_parts(struct replan *replan, const struct log *log, struct error *error)
{
    struct network *network = replan->network;
    if (!prepare_front(replan))
        return error_set(error, "out of memory for the new links");
    if (!network->backends[BACKEND_SOCKETS] && plan_uses(replan->plan, BACKEND_SOCKETS) &&
        !open_sockets(replan, error))
        return false;
    for (unsigned kind = 0; kind < BACKEND_KINDS; kind++) {
        struct backend *backend = network->backends[kind];
        if (kind == BACKEND_SOCKETS && !backend)
            backend = replan->sockets;
        if (backend && !(replan->parts[kind] =
                             backend->replan(backend, replan->plan, replan->kept, log, error)))
            return false;
    }
    return true;
}

struct replan *replan_prepare(struct network *network, const struct plan *plan, const link_id *kept,
                              const struct log *log, struct error *error)
{
    struct replan *replan = malloc(sizeof *replan);
    if (!replan) {
        error_set(error, "out of memory for the new links");
        return NULL;
    }
    *replan = (struct replan){
        .network = network, .plan = plan, .kept = kept, .empty.workers = plan->workers};
    if (prepare_parts(replan, log, error))
        return replan;
    replan_free(replan);
    return NULL;
}

static void carry_link(struct replan *replan, link_id id, link_id heir)
{
    struct network *network = replan->network;
    const struct plan_link *planned = &replan->plan->links[heir];
    struct transport *from = network->transports[network->plan->links[id].worker];
    struct transport *to = network->transports[planned->worker];
    struct front_link *link = &replan->links[planned->worker][heir];
    *link = from->links[id];
    link->send_queue = planned->send_queue;
    link->dial_wait = min_u64(max_u64(link->dial_wait, planned->redial_min), planned->redial_max);
    if (!link->holder)
        return;
    link->holder = link->sending = to->drivers[backend_of(link->kind)];
    from->connections--;
    to->connections++;
}

void replan_commit(struct replan *replan, nanos now)
{
    struct network *network = replan->network;
    for (size_t id = 0; id < network->plan->link_count; id++)
        if (replan->kept[id] != NO_LINK)
            carry_link(replan, id, replan->kept[id]);
    network->plan = replan->plan;
    SWAP(network->admission, replan->admission);
    for (unsigned worker = 0; worker < network->plan->workers; worker++) {
        struct transport *transport = network->transports[worker];
        SWAP(transport->links, replan->links[worker]);
        transport->plan = replan->plan;
        transport->now = now;
        transport->next_dial = transport->silent ? NEVER : 0;
    }
    if (replan->sockets)
        network_add_backend(network, BACKEND_SOCKETS, replan->sockets);
    replan->sockets = NULL;
    for (unsigned kind = 0; kind < BACKEND_KINDS; kind++)
        if (replan->parts[kind])
            replan->parts[kind]->commit(replan->parts[kind], now);
}

void replan_free(struct replan *replan)
{
    if (!replan)
        return;
    for (unsigned kind = 0; kind < BACKEND_KINDS; kind++)
        if (replan->parts[kind])
            replan->parts[kind]->free(replan->parts[kind]);
    if (replan->sockets)
        replan->sockets->close(replan->sockets);
    for (unsigned worker = 0; worker < replan->plan->workers; worker++)
        free(replan->links[worker]);
    admission_free(&replan->admission);
    free(replan);
}

void transport_close_link(struct transport *transport, link_id link, bool closed, nanos now)
{
    struct front_link *state = &transport->links[link];
    if (state->closed == closed)
        return;
    transport->now = now;
    state->closed = closed;
    state->dial_at = NEVER;
    for (unsigned i = 0; i < BACKEND_KINDS; i++) {
        struct driver *driver = transport->drivers[i];
        if (driver)
            driver->ops->close_link(driver, link, closed, now);
    }
    if (!closed && !state->holder)
        dialling_restart(transport, link);
}

bool transport_link_is_open(const struct transport *transport, link_id link)
{
    return transport->links[link].holder || transport->links[link].unretrieved;
}

void transport_link_lost(struct transport *transport, const struct driver *driver, link_id link)
{
    const struct front_link *state = &transport->links[link];
    const struct plan_link *planned = &transport->plan->links[link];
    if (state->holder == driver)
        transport_link_down(transport, link, "no memory to move it to another worker", 0);
    else if (!state->holder && state->dial_at == NEVER &&
             transport->drivers[backend_of(planned->transport)] == driver)
        dialling_restart(transport, link);
}
