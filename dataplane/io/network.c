/* Opens what a plan describes, and gives each worker its transport. */
#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/io/front.h"

static const struct counter_info counter_infos[] = {FRONT_COUNTERS(COUNTER_INFO)};

bool plan_uses(const struct plan *plan, enum backend_kind backend)
{
    for (enum transport_kind kind = 0; kind < TRANSPORT_KINDS; kind++)
        if (backend_of(kind) == backend && plan_has_transport(plan, kind))
            return true;
    return false;
}

static bool add_transport(struct network *network, unsigned worker, const struct log *log)
{
    const struct plan *plan = network->plan;
    struct transport *transport = aligned_alloc(CACHE_LINE, sizeof *transport);
    if (!transport)
        return false;
    network->transports[worker] = transport;
    *transport = (struct transport){.plan = plan,
                                    .worker = worker,
                                    .log = *log,
                                    .silent = network->shared,
                                    .sender = sending_interface(transport),
                                    .links = calloc(plan->link_count + 1, sizeof *transport->links),
                                    .doorbell.descriptor = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    pool_init(&transport->pool, FRONT_BLOCK_SIZE);
    if (!transport->links || transport->doorbell.descriptor < 0)
        return false;
    for (size_t id = 0; id < plan->link_count; id++) {
        transport->links[id].send_queue = plan->links[id].send_queue;
        transport->links[id].kind = plan->links[id].transport;
    }
    dialling_start(transport);
    return true;
}

static void free_transport(struct transport *transport)
{
    if (transport->doorbell.descriptor >= 0)
        close(transport->doorbell.descriptor);
    pool_destroy(&transport->pool);
    free(transport->links);
    free(transport);
}

bool network_add_backend(struct network *network, enum backend_kind kind, struct backend *backend)
{
    network->backends[kind] = backend;
    for (unsigned worker = 0; backend && worker < network->plan->workers; worker++)
        network->transports[worker]->drivers[kind] = backend->drivers[worker];
    return backend != NULL;
}

static bool open_parts(struct network *network, const struct log *logs, struct error *error)
{
    const struct plan *plan = network->plan;
    if (!plan->port_count && plan_uses(plan, BACKEND_DPDK))
        return error_set(error, "transport dpdk needs a port: add one under dpdk.ports");

    bool built = admission_build(&network->admission, plan);
    for (unsigned worker = 0; built && worker < plan->workers; worker++)
        built = add_transport(network, worker, &logs[worker]);
    if (!built)
        return error_set(error, "cannot set up the transports: %s", strerror(errno));

    /* Sockets first: they fail faster than DPDK starts. */
    if (plan_uses(plan, BACKEND_SOCKETS) &&
        !network_add_backend(network, BACKEND_SOCKETS, sockets_open(network, plan, error)))
        return false;
    return !plan->port_count ||
           network_add_backend(network, BACKEND_DPDK, dpdk_open(network, plan, error));
}

static struct network *open_network(const struct plan *plan, const struct log *logs, bool silent,
                                    struct error *error)
{
    struct network *network = calloc(1, sizeof *network);
    if (!network) {
        error_set(error, "cannot set up the transports: out of memory");
        return NULL;
    }
    network->plan = plan;
    network->shared = silent;
    if (open_parts(network, logs, error))
        return network;
    network_close(network);
    return NULL;
}

struct network *network_open(const struct plan *plan, const struct log *logs, struct error *error)
{
    return open_network(plan, logs, false, error);
}

struct network *network_open_silent(const struct plan *plan, const struct log *logs,
                                    struct error *error)
{
    return open_network(plan, logs, true, error);
}

void network_close(struct network *network)
{
    if (!network)
        return;
    for (unsigned kind = 0; kind < BACKEND_KINDS; kind++)
        if (network->backends[kind])
            network->backends[kind]->close(network->backends[kind]);
    for (unsigned worker = 0; worker < network->plan->workers; worker++)
        if (network->transports[worker])
            free_transport(network->transports[worker]);
    admission_free(&network->admission);
    free(network);
}

void network_counters(const struct network *network, counter_visitor *visit, void *context)
{
    for (unsigned id = 0; id < FRONT_COUNTER_COUNT; id++) {
        uint64_t sum = 0;
        for (unsigned worker = 0; worker < network->plan->workers; worker++)
            sum += counter_read(&network->transports[worker]->counters[id]);
        visit(context, &counter_infos[id], sum);
    }
    for (unsigned kind = 0; kind < BACKEND_KINDS; kind++)
        if (network->backends[kind])
            network->backends[kind]->counters(network->backends[kind], visit, context);
}

struct transport *network_attach(struct network *network, unsigned worker)
{
    struct transport *transport = network->transports[worker];
    for (unsigned kind = 0; kind < BACKEND_KINDS; kind++) {
        struct driver *driver = transport->drivers[kind];
        if (driver && driver->ops->attach)
            driver->ops->attach(driver);
    }
    return transport;
}

const struct sender *network_sender(struct network *network, unsigned worker)
{
    return &network->transports[worker]->sender;
}

struct transport *network_transport(struct network *network, unsigned worker)
{
    return network->transports[worker];
}

struct backend *network_dpdk_backend(const struct network *network)
{
    return network->backends[BACKEND_DPDK];
}

struct driver *transport_dpdk_driver(const struct transport *transport)
{
    return transport->drivers[BACKEND_DPDK];
}

link_id network_admit(const struct network *network, const struct ip_address *remote,
                      uint16_t remote_port, const struct ip_address *local, uint16_t local_port)
{
    return admission_find(&network->admission, remote, remote_port, local, local_port);
}
