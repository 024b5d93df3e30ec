#include "dataplane/io/listeners.h"

#include <errno.h>
#include <unistd.h>

#include "dataplane/io/sockets/sockets.h"

/* Returns 0 or an errno. Since it does not listen, it stands in no real listener's way. */
static int try_binding(const struct protocol *protocol, const struct ip_address *address,
                       uint16_t port, bool may_come)
{
    struct ip_list local = {{*address}, 1};
    int descriptor = socket_open(protocol->number, &local, &(struct ip_list){0});
    if (descriptor < 0)
        return errno;
    socket_set(descriptor, IPPROTO_IP, IP_FREEBIND, may_come);
    int failure = protocol->bind(descriptor, &local, port) ? 0 : errno;
    close(descriptor);
    return failure;
}

bool listener_could_open(const struct plan_listener *listener, struct listener_trial trial,
                         struct error *error)
{
    if (listener->transport == TRANSPORT_DPDK)
        return true;
    const struct protocol *protocol = protocol_of(listener->transport);
    for (size_t i = 0; i < listener->addresses.count; i++) {
        const struct ip_address *address = &listener->addresses.at[i];
        int failure = try_binding(protocol, address, listener->port, trial.addresses_may_come);
        if (!failure || (failure == EADDRNOTAVAIL && trial.addresses_may_come) ||
            (failure == EADDRINUSE && trial.port_may_be_taken))
            continue;
        char text[IP_TEXT_SIZE];
        return error_set(error, "it cannot listen for %s on %s port %u: %s", protocol->name,
                         ip_format(address, text), listener->port, socket_explain(failure));
    }
    return true;
}

static bool takes(const struct ip_list *listening, const struct ip_address *local)
{
    for (const struct ip_address *own = listening->at; own < listening->at + listening->count;
         own++)
        if (ip_equal(own, local) || ip_is_any(local) ||
            (ip_is_any(own) && ip_is_v4(own) == ip_is_v4(local)))
            return true;
    return false;
}

bool listener_is_missing(const struct plan *plan, const struct transport_link_status *link)
{
    if (!link->connected || !link->accepted_on.count)
        return false;
    for (size_t i = 0; i < plan->listener_count; i++) {
        const struct plan_listener *listener = &plan->listeners[i];
        if (listener->port != link->accepted_port ||
            (listener->transport == TRANSPORT_TCP) != (link->transport == TRANSPORT_TCP))
            continue;
        for (size_t k = 0; k < link->accepted_on.count; k++)
            if (takes(&listener->addresses, &link->accepted_on.at[k]))
                return false;
    }
    return true;
}
