/* Opens and closes the DPDK driver as a whole. What can fail without the EAL is tried first. */
#include <stdlib.h>
#include <sys/random.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/dpdk/eal.h"
#include "dataplane/io/dpdk/memif.h"
#include "dataplane/io/dpdk/worker.h"

static const struct counter_info dpdk_counter_info[] = {DPDK_COUNTER_ROWS(COUNTER_INFO)};

static bool out_of_memory(struct error *error)
{
    return error_set(error, "cannot set up the DPDK ports: out of memory");
}

static bool prepare_port(struct dpdk_backend *backend, struct error *error)
{
    const struct plan_port *plan = &backend->plan->ports[backend->port_count];
    struct port *port = &backend->ports[backend->port_count];
    port->index = backend->port_count++;
    if (!device_prepare(&port->device, plan, error))
        return false;
    for (const struct port *earlier = backend->ports; earlier < port; earlier++)
        if (strcmp(earlier->device.name, port->device.name) == 0)
            return error_set(error,
                             "two ports are named %s: give each a device of its own, such as "
                             "net_af_packet0 and net_af_packet1",
                             port->device.name);
    port->queues = zeroed_lines(plan->queues * sizeof *port->queues);
    if (!port->queues)
        return out_of_memory(error);
    for (uint16_t i = 0; i < plan->queues; i++) {
        port->queues[i].port = port;
        port->queues[i].id = i;
    }
    return true;
}

static bool prepare(struct dpdk_backend *backend, struct error *error)
{
    const struct plan *plan = backend->plan;
    backend->ports = calloc(plan->port_count, sizeof *backend->ports);
    backend->link_workers = calloc(plan->link_count + 1, 1);
    backend->interfaces = interfaces_create(plan->ports, plan->port_count);
    backend->tags = tags_create();
    if (!backend->ports || !backend->link_workers || !backend->tags || !backend->interfaces ||
        !directory_build(&backend->directory, plan, mix64(clock_now())))
        return out_of_memory(error);
    for (size_t link = 0; link < plan->link_count; link++)
        backend->link_workers[link] = plan->links[link].worker;

    if (!plan_check(plan, backend->interfaces, error))
        return false;
    while (backend->port_count < plan->port_count)
        if (!prepare_port(backend, error))
            return false;
    backend->keeper = memif_keeper_create(backend->ports, backend->port_count,
                                          !network_is_shared(backend->network), error);
    for (size_t i = 0; i < backend->port_count; i++)
        backend->backend.can_probe |=
            backend->ports[i].device.kind != DEVICE_MEMIF && plan->ports[i].address_count;
    backend->backend.can_probe |= backend->keeper && memif_keeper_can_probe(backend->keeper);
    return backend->keeper != NULL;
}

static bool start_ports(struct dpdk_backend *backend, struct error *error)
{
    for (struct port *port = backend->ports; port < backend->ports + backend->port_count; port++) {
        if (!port_set_up(port, memif_keeper_arguments(backend->keeper, port), error))
            return false;
        backend->interfaces->ports[port->index].mac = port->mac;
        backend->interfaces->ports[port->index].adds_sctp_checksum = port->offloads.adds_sctp;
        if (port->device.kind == DEVICE_MEMIF)
            continue;
        if (!port_start(port, error))
            return false;
        port_open(port);
    }
    return true;
}

static bool add_worker(struct dpdk_backend *backend, unsigned index, struct error *error)
{
    struct {
        uint8_t sctp[SCTP_SECRET_SIZE];
        uint64_t net;
    } secrets;
    if (getrandom(&secrets, sizeof secrets, 0) != sizeof secrets)
        return error_set(error, "the kernel gives no random numbers, which SCTP's cookies need");
    struct dpdk_worker *worker = backend->workers[index] = zeroed_lines(sizeof *worker);
    if (!worker)
        return out_of_memory(error);
    backend->backend.drivers[index] = &worker->driver;
    worker->driver.ops = &dpdk_driver_ops;
    worker->backend = backend;
    worker->index = index;
    worker->transport = network_transport(backend->network, index);
    worker->watches = calloc(backend->port_count + 1, sizeof *worker->watches);

    struct net_host net_host = worker_net_host(worker);
    struct sctp_host sctp_host = worker_sctp_host(worker);
    worker->net = net_create(backend->interfaces, &net_host, secrets.net);
    worker->sctp = sctp_create(backend->plan, &sctp_host, secrets.sctp);
    if (!worker->watches || !worker->net || !worker->sctp)
        return out_of_memory(error);
    worker->succession = (struct succession){.due = NEVER, .announce_at = NEVER};
    worker->is_silent = network_is_shared(backend->network);
    net_serve(worker->net, !worker->is_silent);
    return true;
}

static bool start(struct dpdk_backend *backend, struct error *error)
{
    for (unsigned index = 0; index < backend->plan->workers; index++)
        if (!add_worker(backend, index, error))
            return false;
    if (!steering_connect(backend))
        return out_of_memory(error);
    bool started = eal_start(backend->plan, backend->ports, error) && start_ports(backend, error);
    eal_end_start();
    return started && memif_keeper_start(backend->keeper, error);
}

static void free_backend(struct dpdk_backend *backend)
{
    memif_keeper_destroy(backend->keeper);
    for (struct port *port = backend->ports; port < backend->ports + backend->port_count; port++) {
        port_close(port);
        device_release(&port->device);
        free(port->queues);
    }
    eal_stop(backend->plan);
    for (size_t i = 0; i < PLAN_WORKERS_MAX && backend->workers[i]; i++) {
        struct dpdk_worker *worker = backend->workers[i];
        if (worker->sctp)
            sctp_destroy(worker->sctp);
        net_destroy(worker->net);
        steering_free(worker);
        orphans_free(&worker->succession.orphans);
        free(worker->watches);
        free(worker);
    }
    directory_free(&backend->directory);
    interfaces_destroy(backend->interfaces);
    free(backend->link_workers);
    free(backend->tags);
    free(backend->ports);
    free(backend);
}

static void flush_all(struct dpdk_backend *backend)
{
    for (unsigned i = 0; i < backend->plan->workers; i++)
        dpdk_driver_ops.flush(&backend->workers[i]->driver, clock_now());
}

static void close_backend(struct backend *whole)
{
    struct dpdk_backend *backend = CONTAINER_OF(whole, struct dpdk_backend, backend);
    backend->is_closing = true;
    for (size_t link = 0; link < backend->plan->link_count; link++) {
        sctp_abort(backend->workers[backend->link_workers[link]]->sctp, link, "closing");
        flush_all(backend);
    }
    flush_all(backend); /* for frames that one worker has just handed to an earlier one */
    free_backend(backend);
}

static const struct counter *own_counters(const struct dpdk_worker *worker)
{
    return worker->counters;
}

static const struct counter *ip_counters(const struct dpdk_worker *worker)
{
    return net_counters(worker->net);
}

static const struct counter *association_counters(const struct dpdk_worker *worker)
{
    return sctp_counters(worker->sctp);
}

static void visit_counters(const struct backend *whole, counter_visitor *visit, void *context)
{
    static const struct layer {
        const struct counter_info *info;
        size_t count;
        const struct counter *(*of)(const struct dpdk_worker *worker);
    } layers[] = {
        {dpdk_counter_info, DPDK_COUNTERS, own_counters},
        {net_counter_info, NET_COUNTERS, ip_counters},
        {sctp_counter_info, SCTP_COUNTERS, association_counters},
    };
    const struct dpdk_backend *backend = CONTAINER_OF(whole, struct dpdk_backend, backend);
    for (const struct layer *layer = layers; layer < layers + COUNT_OF(layers); layer++) {
        for (size_t id = 0; id < layer->count; id++) {
            uint64_t sum = 0;
            for (unsigned i = 0; i < backend->plan->workers; i++)
                sum += counter_read(&layer->of(backend->workers[i])[id]);
            bool is_kept_by_devices = &layer->info[id] == &dpdk_counter_info[DPDK_MISSED];
            for (size_t i = 0; is_kept_by_devices && i < backend->port_count; i++)
                sum += port_missed(&backend->ports[i]);
            visit(context, &layer->info[id], sum);
        }
    }
}

struct backend *dpdk_open(struct network *network, const struct plan *plan, struct error *error)
{
    struct dpdk_backend *backend = zeroed_lines(sizeof *backend);
    if (!backend) {
        out_of_memory(error);
        return NULL;
    }
    backend->backend =
        (struct backend){.counters = visit_counters, .close = close_backend, .replan = dpdk_replan};
    backend->network = network;
    backend->plan = plan;
    if (prepare(backend, error) && start(backend, error))
        return &backend->backend;
    free_backend(backend);
    return NULL;
}
