/* Silence, service and holds over all the drivers of a transport, and the pace of the probes. */
#include "dataplane/io/front.h"
#include "dataplane/io/saved.h"

bool transport_serve(struct transport *transport, nanos now, struct error *error)
{
    if (!transport->silent)
        return true;
    transport->now = now;

    /* Sockets come first: only they can fail, and an announcement cannot be taken back. */
    static const enum backend_kind order[] = {BACKEND_SOCKETS, BACKEND_DPDK};
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        struct driver *driver = transport->drivers[order[i]];
        if (driver && !driver->ops->serve(driver, now, error))
            return false;
    }
    transport->silent = transport->held = false;
    dialling_start(transport);
    return true;
}

static void stop_serving(struct transport *transport, nanos now, bool handed_over)
{
    if (!transport->silent)
        transport->probing.asked = 0;
    transport->now = now;
    transport->silent = true;
    transport->held = false;
    transport->next_dial = NEVER;
    for (unsigned i = 0; i < BACKEND_KINDS; i++) {
        struct driver *driver = transport->drivers[i];
        if (driver)
            driver->ops->fall_silent(driver, now, handed_over);
    }
}

void transport_fall_silent(struct transport *transport, nanos now)
{
    stop_serving(transport, now, false);
}

void transport_let_go(struct transport *transport, nanos now)
{
    stop_serving(transport, now, true);
}

void transport_hold(struct transport *transport, bool held)
{
    transport->held = held;
}

void transport_announce(struct transport *transport)
{
    for (unsigned i = 0; i < BACKEND_KINDS && !transport->silent; i++) {
        struct driver *driver = transport->drivers[i];
        if (driver && driver->ops->announce)
            driver->ops->announce(driver, transport->now);
    }
}

bool transport_is_settled(const struct transport *transport)
{
    for (size_t link = 0; link < transport->plan->link_count; link++)
        if (transport->links[link].unretrieved)
            return false;
    return !transport->deferred.count;
}

bool network_is_settled(const struct network *network)
{
    for (unsigned worker = 0; worker < network->plan->workers; worker++)
        if (!transport_is_settled(network->transports[worker]))
            return false;
    return true;
}

bool network_is_shared(const struct network *network)
{
    return network->shared;
}

void network_probe(struct network *network, nanos interval)
{
    struct probing *probing = &network->transports[0]->probing;
    if (!probing->interval)
        probing->asked = 0;
    probing->interval = interval;
    network_wake(network, 0);
}

void probing_run(struct transport *transport, nanos interval)
{
    struct probing *probing = &transport->probing;
    probing->due = transport->now + interval;
    probing->asked++;
    for (unsigned i = 0; i < BACKEND_KINDS; i++) {
        struct driver *driver = transport->drivers[i];
        if (driver)
            driver->ops->probe(driver, transport->now);
    }
}

void network_heard_rival(struct network *network, nanos now, bool outranks)
{
    struct probing *probing = &network->transports[0]->probing;
    probing->outranked = outranks;
    probing->answered_at = now;
    probing->asked = 0;
}

struct probe_report network_probe_report(const struct network *network)
{
    const struct probing *probing = &network->transports[0]->probing;
    unsigned asked = probing->asked;
    struct probe_report report = {.unanswered = asked ? asked - 1 : 0, /* the last still has time */
                                  .answered_at = probing->answered_at,
                                  .outranked = probing->outranked};
    for (unsigned i = 0; i < BACKEND_KINDS; i++)
        report.possible |= network->backends[i] && network->backends[i]->can_probe;
    return report;
}
