/* Opens and closes the sockets driver of every worker. */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "dataplane/io/sockets/sockets.h"

/* For the rest of the process: logs, the control socket and its clients, devices. */
#define OTHER_DESCRIPTORS 256

static const struct counter_info counter_infos[] = {SOCKETS_COUNTERS(COUNTER_INFO)};

void sockets_raise_descriptor_limit(const struct plan *plan, const struct log *log)
{
    rlim_t needed = plan->link_count + plan->listener_count * IP_LIST_MAX + 2 * plan->workers;
    rlim_t wanted = needed + plan->link_count + OTHER_DESCRIPTORS; /* a replacement for each link */
    struct rlimit limit;
    if (!plan->link_count || getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return;
    limit.rlim_cur = min_u64(wanted, limit.rlim_max);
    if (setrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur < needed)
        log_line(log, LOG_LEVEL_WARNING,
                 "only %llu files may be open, too few for %zu links; raise the limit to %llu "
                 "(ulimit -n, or LimitNOFILE under systemd)",
                 (unsigned long long)limit.rlim_cur, plan->link_count, (unsigned long long)wanted);
}

bool sockets_check_dialling(const struct plan *plan, struct error *error)
{
    for (size_t id = 0; id < plan->link_count; id++) {
        const struct plan_link *link = &plan->links[id];
        if (!link->dials || link->transport == TRANSPORT_DPDK)
            continue;
        const struct protocol *protocol = protocol_of(link->transport);
        int descriptor = socket_open(protocol->number, &link->local, &link->remote);
        if (descriptor < 0)
            return error_set(error, "link %s cannot dial over %s: %s", link->name, protocol->name,
                             socket_explain(errno));
        close(descriptor);
    }
    return true;
}

bool sockets_listen(const struct plan *plan)
{
    for (size_t i = 0; i < plan->listener_count; i++)
        if (plan->listeners[i].transport != TRANSPORT_DPDK)
            return true;
    return false;
}

static bool add_driver(struct socket_backend *backend, unsigned worker)
{
    const struct plan *plan = backend->plan;
    struct socket_driver *driver = aligned_alloc(CACHE_LINE, sizeof *driver);
    if (!driver)
        return false;
    *driver = (struct socket_driver){
        .driver.ops = &socket_driver_ops,
        .backend = backend,
        .transport = network_transport(backend->network, worker),
        .plan = plan,
        .connections = connections_create(plan),
        .scratch = malloc(INBOX_READ_MAX),
        .epoll = epoll_create1(EPOLL_CLOEXEC),
        .silent = backend->silent,
        .accept_at = NEVER,
        .write_by = NEVER,
    };
    backend->backend.drivers[worker] = &driver->driver;
    pool_init(&driver->outbox_pool, sizeof(struct outbox_block));
    pool_init(&driver->inbox_store.pool, sizeof(struct inbox_block));
    return driver->connections && driver->scratch && driver->epoll >= 0;
}

static void free_driver(struct socket_driver *driver)
{
    driver->shutting_down = true;
    probes_close(driver);
    listeners_close(driver);
    handovers_take(driver);
    for (size_t link = 0; driver->connections && link < driver->plan->link_count; link++)
        connection_discard(&driver->connections[link]);
    if (driver->epoll >= 0)
        close(driver->epoll);
    pool_destroy(&driver->outbox_pool);
    pool_destroy(&driver->inbox_store.pool);
    free(driver->scratch);
    free(driver->connections);
    free(driver);
}

static void close_backend(struct backend *base)
{
    for (unsigned worker = 0; worker < PLAN_WORKERS_MAX && base->drivers[worker]; worker++)
        free_driver(socket_driver_of(base->drivers[worker]));
    free(CONTAINER_OF(base, struct socket_backend, backend));
}

static void visit_counters(const struct backend *base, counter_visitor *visit, void *context)
{
    for (unsigned id = 0; id < SOCKETS_COUNTER_COUNT; id++) {
        uint64_t sum = 0;
        for (unsigned worker = 0; worker < PLAN_WORKERS_MAX && base->drivers[worker]; worker++)
            sum += counter_read(&socket_driver_of(base->drivers[worker])->counters[id]);
        visit(context, &counter_infos[id], sum);
    }
}

static bool open_parts(struct socket_backend *backend, struct error *error)
{
    const struct plan *plan = backend->plan;
    sockets_raise_descriptor_limit(plan, transport_log(network_transport(backend->network, 0)));
    for (unsigned worker = 0; worker < plan->workers; worker++)
        if (!add_driver(backend, worker))
            return error_set(error, "cannot set up the sockets: %s", socket_explain(errno));
    backend->backend.can_probe = sockets_listen(plan);
    return sockets_check_dialling(plan, error) &&
           (backend->silent ||
            listeners_open(socket_driver_of(backend->backend.drivers[0]), error));
}

struct backend *sockets_open(struct network *network, const struct plan *plan, struct error *error)
{
    struct socket_backend *backend = malloc(sizeof *backend);
    if (!backend) {
        error_set(error, "cannot set up the sockets: out of memory");
        return NULL;
    }
    *backend = (struct socket_backend){
        .backend = {.counters = visit_counters, .close = close_backend, .replan = sockets_replan},
        .network = network,
        .silent = network_is_shared(network),
        .plan = plan,
    };
    if (open_parts(backend, error))
        return &backend->backend;
    close_backend(&backend->backend);
    return NULL;
}
