/* Listening, screening, and handing each accepted socket to the worker that has its link. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "dataplane/io/sockets/sockets.h"

#define ACCEPTS_PER_TURN 16
#define ACCEPT_RETRY (100 * MILLISECOND)

/* The handshake is over before the link is known, so it offers the most that any link asks for. */
static struct sctp_tuning handshake_tuning(const struct plan *plan)
{
    struct sctp_tuning tuning = SCTP_TUNING_DEFAULTS;
    bool first = true;
    for (size_t id = 0; id < plan->link_count; id++) {
        const struct plan_link *link = &plan->links[id];
        if (link->dials)
            continue;
        if (first)
            tuning = link->sctp;
        first = false;
        tuning.streams = max_u64(tuning.streams, link->sctp.streams);
        tuning.cookie_life = max_u64(tuning.cookie_life, link->sctp.cookie_life);
    }
    return tuning;
}

static bool start_listening(struct socket_driver *driver, const struct protocol *protocol,
                            const struct ip_list *addresses, uint16_t port)
{
    int descriptor = socket_open(protocol->number, addresses, &(struct ip_list){0});
    if (descriptor < 0)
        return false;
    struct epoll_event interest = {.events = EPOLLIN | EPOLLET,
                                   .data.u32 = LISTENER_TAG + driver->listener_count};
    driver->listeners[driver->listener_count++] = (struct listener){protocol, descriptor, false};
    struct sctp_tuning tuning = handshake_tuning(driver->plan);

    /* SO_REUSEPORT lets our links dial from this port. Set last, it hides no other listener. */
    return protocol->tune(descriptor, &tuning) && protocol->bind(descriptor, addresses, port) &&
           listen(descriptor, SOMAXCONN) == 0 &&
           socket_set(descriptor, SOL_SOCKET, SO_REUSEPORT, true) &&
           epoll_ctl(driver->epoll, EPOLL_CTL_ADD, descriptor, &interest) == 0;
}

static bool open_one(struct socket_driver *driver, const struct protocol *protocol,
                     const struct ip_list *addresses, uint16_t port, struct error *error)
{
    if (start_listening(driver, protocol, addresses, port))
        return true;
    const char *cause = socket_explain(errno);
    char list[IP_LIST_MAX * (IP_TEXT_SIZE + 2)] = "", address[IP_TEXT_SIZE];
    for (size_t i = 0, used = 0; i < addresses->count; i++)
        used += snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "",
                         ip_format(&addresses->at[i], address));
    return error_set(error, "cannot listen for %s on %s port %u: %s", protocol->name, list, port,
                     cause);
}

static bool open_planned(struct socket_driver *driver, const struct plan_listener *planned,
                         struct error *error)
{
    const struct protocol *protocol = protocol_of(planned->transport);
    if (protocol->multihomed)
        return open_one(driver, protocol, &planned->addresses, planned->port, error);
    for (size_t i = 0; i < planned->addresses.count; i++) {
        struct ip_list single = {.at = {planned->addresses.at[i]}, .count = 1};
        if (!open_one(driver, protocol, &single, planned->port, error))
            return false;
    }
    return true;
}

bool listeners_open(struct socket_driver *driver, struct error *error)
{
    const struct plan *plan = driver->plan;
    driver->listeners = calloc(plan->listener_count * IP_LIST_MAX + 1, sizeof *driver->listeners);
    if (!driver->listeners)
        return error_set(error, "cannot listen: out of memory");
    for (size_t i = 0; i < plan->listener_count; i++)
        if (plan->listeners[i].transport != TRANSPORT_DPDK &&
            !open_planned(driver, &plan->listeners[i], error))
            return false;
    return true;
}

void listeners_close(struct socket_driver *driver)
{
    while (driver->listener_count)
        close(driver->listeners[--driver->listener_count].descriptor);
    free(driver->listeners);
    driver->listeners = NULL;
    driver->accept_at = NEVER;
}

static void report_failure(struct socket_driver *driver, int error)
{
    counter_add(&driver->counters[SOCKETS_ACCEPT_FAILURES], 1);
    log_line(transport_log(driver->transport), LOG_LEVEL_ERROR, "cannot accept a connection: %s",
             socket_explain(error));
}

static void hand_over(struct socket_driver *driver, struct handover accepted)
{
    struct handover *handover = malloc(sizeof *handover);
    if (!handover) {
        report_failure(driver, ENOMEM);
        socket_abort(accepted.descriptor);
        return;
    }
    unsigned worker = driver->plan->links[accepted.link].worker;
    struct socket_driver *owner = socket_driver_of(driver->backend->backend.drivers[worker]);
    *handover = accepted;
    handover->next = atomic_load(&owner->handovers);
    while (!atomic_compare_exchange_weak(&owner->handovers, &handover->next, handover))
        ;
    network_wake(driver->backend->network, worker);
}

/* Returns 0 or an errno. */
static int accept_one(struct socket_driver *driver, const struct listener *listener)
{
    union endpoint peer = {0};
    socklen_t size = sizeof peer;
    int descriptor = accept4(listener->descriptor, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor < 0)
        return errno;
    struct ip_address remote = endpoint_address(&peer);
    union endpoint own = socket_local(descriptor);
    struct ip_address local = endpoint_address(&own);
    link_id link = network_admit(driver->backend->network, &remote, endpoint_port(&peer), &local,
                                 endpoint_port(&own));
    if (is_probe(driver, link, endpoint_port(&peer))) {
        counter_add(&driver->counters[SOCKETS_PROBES], 1);
        socket_abort(descriptor);
        return 0;
    }
    if (link == NO_LINK) {
        transport_refuse(driver->transport, &remote, endpoint_port(&peer));
        socket_abort(descriptor);
        return 0;
    }
    hand_over(driver, (struct handover){NULL, listener->protocol, descriptor, link});
    return 0;
}

/* Returns when to come back. */
static nanos accept_some(struct socket_driver *driver, struct listener *listener)
{
    for (unsigned i = 0; i < ACCEPTS_PER_TURN; i++) {
        int error = accept_one(driver, listener);
        if (error == EAGAIN) {
            listener->readable = false;
            return NEVER;
        }
        if (error && error != ECONNABORTED && error != EINTR) {
            report_failure(driver, error);
            return driver->now + ACCEPT_RETRY;
        }
    }
    return 0;
}

void listeners_accept(struct socket_driver *driver)
{
    driver->accept_at = NEVER;
    for (size_t i = 0; i < driver->listener_count; i++)
        if (driver->listeners[i].readable)
            driver->accept_at =
                min_u64(driver->accept_at, accept_some(driver, &driver->listeners[i]));
}

static void adopt(struct socket_driver *driver, const struct handover *handover)
{
    struct connection *connection = &driver->connections[handover->link];
    if (driver->shutting_down || driver->silent) {
        socket_abort(handover->descriptor);
        return;
    }
    if (connection->session.state == CONNECTION_UP)
        connection_end(driver, connection, "replaced by a new connection");
    if (connection_open(driver, connection, handover->protocol, handover->descriptor)) {
        connection_establish(driver, connection);
        return;
    }
    report_failure(driver, errno);
    socket_abort(handover->descriptor);
}

void handovers_take(struct socket_driver *driver)
{
    /* The workers begin to serve one by one, and this one's turn is near. */
    if (driver->silent && !driver->backend->silent && !driver->shutting_down)
        return;
    struct handover *oldest = NULL;
    for (struct handover *newest = atomic_exchange(&driver->handovers, NULL), *next; newest;
         newest = next) {
        next = newest->next;
        newest->next = oldest;
        oldest = newest;
    }
    for (struct handover *next; oldest; oldest = next) {
        next = oldest->next;
        adopt(driver, oldest);
        free(oldest);
    }
}
