/* A silent instance asks by connecting whether another listens; that one knows it by its port. */
#include <errno.h>
#include <sys/epoll.h>

#include "dataplane/io/sockets/sockets.h"

#define PROBE_PORT 62905 /* above the ports that Linux picks by itself */

bool is_probe(const struct socket_driver *driver, link_id link, uint16_t remote_port)
{
    return remote_port == PROBE_PORT && network_is_shared(driver->backend->network) &&
           (link == NO_LINK || driver->plan->links[link].remote_port != PROBE_PORT);
}

static void probe_close(struct socket_driver *driver, size_t index)
{
    if (driver->probes[index] >= 0)
        socket_abort(driver->probes[index]); /* which leaves no TIME-WAIT on the port */
    driver->probes[index] = -1;
}

void probes_close(struct socket_driver *driver)
{
    while (driver->probe_count)
        probe_close(driver, --driver->probe_count);
}

void probe_finish(struct socket_driver *driver, size_t index)
{
    if (index >= driver->probe_count || driver->probes[index] < 0)
        return;
    /* The other aborts a probe as soon as it has accepted it. A closed port gives ECONNREFUSED. */
    int error = socket_error(driver->probes[index]);
    if (!error || error == ECONNRESET || error == EPIPE)
        network_heard_rival(driver->backend->network, driver->now, false);
    probe_close(driver, index);
}

static void explain_once(struct socket_driver *driver, int error)
{
    if (error != driver->probe_error)
        log_line(transport_log(driver->transport), LOG_LEVEL_WARNING,
                 "cannot probe the other instance from port %d: %s", PROBE_PORT,
                 strerrordesc_np(error));
    driver->probe_error = error;
}

static void probe_start(struct socket_driver *driver, const struct plan_listener *listener,
                        const struct ip_address *address)
{
    const struct protocol *protocol = protocol_of(listener->transport);
    struct ip_list remote = {{*address}, 1}, local = {{any_address_for(&remote)}, 1};
    size_t index = driver->probe_count++;
    int descriptor = driver->probes[index] = socket_open(protocol->number, &local, &remote);
    struct epoll_event interest = {.events = EPOLLOUT | EPOLLET, .data.u32 = PROBE_TAG + index};
    if (descriptor < 0 || !protocol->bind(descriptor, &local, PROBE_PORT))
        explain_once(driver, errno);
    else if ((protocol->connect(descriptor, &remote, listener->port) || errno == EINPROGRESS) &&
             epoll_ctl(driver->epoll, EPOLL_CTL_ADD, descriptor, &interest) == 0)
        return;
    probe_close(driver, index);
}

void probes_start(struct socket_driver *driver)
{
    const struct plan *plan = driver->plan;
    probes_close(driver);
    for (size_t i = 0; i < plan->listener_count; i++) {
        const struct plan_listener *listener = &plan->listeners[i];
        for (size_t at = 0; at < listener->addresses.count; at++)
            if (listener->transport != TRANSPORT_DPDK && driver->probe_count < PROBES_MAX)
                probe_start(driver, listener, &listener->addresses.at[at]);
    }
}
