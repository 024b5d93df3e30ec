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

bool listener_tune(const struct listener *listener, const struct plan *plan)
{
    struct sctp_tuning tuning = handshake_tuning(plan);
    return listener->protocol->tune(listener->descriptor, &tuning);
}

static bool start_listening(struct listener *listener, const struct plan *plan, bool shares_port)
{
    const struct protocol *protocol = listener->protocol;
    int descriptor = socket_open(protocol->number, &listener->addresses, &(struct ip_list){0});
    listener->descriptor = descriptor;

    /* SO_REUSEPORT lets our links dial from this port. Set last, it hides no other listener. */
    return descriptor >= 0 && listener_tune(listener, plan) &&
           (!shares_port || socket_set(descriptor, SOL_SOCKET, SO_REUSEPORT, true)) &&
           protocol->bind(descriptor, &listener->addresses, listener->port) &&
           listen(descriptor, SOMAXCONN) == 0 &&
           socket_set(descriptor, SOL_SOCKET, SO_REUSEPORT, true);
}

bool listener_open(struct listener *listener, const struct plan *plan, bool shares_port,
                   struct error *error)
{
    if (start_listening(listener, plan, shares_port))
        return true;
    const char *cause = socket_explain(errno);
    char list[IP_LIST_MAX * (IP_TEXT_SIZE + 2)] = "", address[IP_TEXT_SIZE];
    for (size_t i = 0, used = 0; i < listener->addresses.count; i++)
        used += snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "",
                         ip_format(&listener->addresses.at[i], address));
    return error_set(error, "cannot listen for %s on %s port %u: %s", listener->protocol->name,
                     list, listener->port, cause);
}

void listener_watch(struct socket_driver *driver, size_t index)
{
    struct epoll_event interest = {.events = EPOLLIN | EPOLLET, .data.u32 = LISTENER_TAG + index};
    const struct listener *listener = &driver->listeners[index];
    if (epoll_ctl(driver->epoll, EPOLL_CTL_ADD, listener->descriptor, &interest) != 0)
        log_line(transport_log(driver->transport), LOG_LEVEL_ERROR,
                 "port %u will take no connection until the next reload: %s", listener->port,
                 socket_explain(errno));
}

struct listener *listeners_plan(const struct plan *plan, size_t *count)
{
    struct listener *listeners = calloc(plan->listener_count * IP_LIST_MAX + 1, sizeof *listeners);
    *count = 0;
    for (size_t i = 0; listeners && i < plan->listener_count; i++) {
        const struct plan_listener *planned = &plan->listeners[i];
        if (planned->transport == TRANSPORT_DPDK)
            continue;
        const struct protocol *protocol = protocol_of(planned->transport);
        for (size_t at = 0; at < (protocol->multihomed ? 1 : planned->addresses.count); at++) {
            struct ip_list single = {.at = {planned->addresses.at[at]}, .count = 1};
            listeners[(*count)++] =
                (struct listener){protocol, protocol->multihomed ? planned->addresses : single,
                                  planned->port, .descriptor = -1};
        }
    }
    return listeners;
}

bool listeners_open(struct socket_driver *driver, struct error *error)
{
    driver->listeners = listeners_plan(driver->plan, &driver->listener_count);
    if (!driver->listeners)
        return error_set(error, "cannot listen: out of memory");
    for (size_t i = 0; i < driver->listener_count; i++) {
        if (!listener_open(&driver->listeners[i], driver->plan, false, error))
            return false;
        listener_watch(driver, i);
    }
    return true;
}

void listeners_close(struct socket_driver *driver)
{
    for (size_t i = 0; i < driver->listener_count; i++)
        if (driver->listeners[i].descriptor >= 0)
            close(driver->listeners[i].descriptor);
    driver->listener_count = 0;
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

void handovers_add(struct socket_driver *driver, struct handover accepted)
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
    /* An SCTP socket does not say which of its addresses was dialled. */
    struct accepted accepted = {listener->protocol->multihomed ? listener->addresses
                                                               : (struct ip_list){{local}, 1},
                                listener->port};
    handovers_add(driver, (struct handover){NULL, listener->protocol, descriptor, link, accepted});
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
    if (connection->closed || driver->shutting_down || driver->silent) {
        socket_abort(handover->descriptor);
        return;
    }
    if (connection->session.state == CONNECTION_UP)
        connection_end(driver, connection, "replaced by a new connection");
    if (connection_open(driver, connection, handover->protocol, handover->descriptor)) {
        connection->session.accepted = handover->accepted;
        connection_establish(driver, connection);
        return;
    }
    report_failure(driver, errno);
    socket_abort(handover->descriptor);
}

struct handover *handovers_remove(struct socket_driver *driver)
{
    struct handover *oldest = NULL;
    for (struct handover *newest = atomic_exchange(&driver->handovers, NULL), *next; newest;
         newest = next) {
        next = newest->next;
        newest->next = oldest;
        oldest = newest;
    }
    return oldest;
}

void handovers_take(struct socket_driver *driver)
{
    /* The workers begin to serve one by one, and this one's turn is near. */
    if (driver->silent && !driver->backend->silent && !driver->shutting_down)
        return;
    for (struct handover *oldest = handovers_remove(driver), *next; oldest; oldest = next) {
        next = oldest->next;
        adopt(driver, oldest);
        free(oldest);
    }
}
