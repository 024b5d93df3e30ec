#include "dataplane/io/dpdk/worker.h"

static const struct ip_address *first_foreign(const struct interfaces *interfaces,
                                              const struct ip_list *addresses)
{
    for (size_t i = 0; i < addresses->count; i++)
        if (!interfaces_find(interfaces, &addresses->at[i]))
            return &addresses->at[i];
    return NULL;
}

static bool check_listener(const struct interfaces *interfaces,
                           const struct plan_listener *listener, struct error *error)
{
    char text[IP_TEXT_SIZE];
    const struct ip_address *foreign = first_foreign(interfaces, &listener->addresses);
    return !foreign ||
           error_set(error,
                     "cannot listen on %s: no DPDK port has that address: add it to a port's "
                     "`addresses`",
                     ip_format(foreign, text));
}

static bool check_dialled(const struct interfaces *interfaces, const struct plan_link *link,
                          struct error *error)
{
    char text[IP_TEXT_SIZE];
    const struct ip_address *foreign = first_foreign(interfaces, &link->local);
    if (foreign)
        return error_set(error,
                         "link %s cannot dial from %s: no DPDK port has that address: add it to a "
                         "port's `addresses`",
                         link->name, ip_format(foreign, text));
    for (size_t i = 0; i < link->remote.count; i++)
        if (!interfaces_choose_source(interfaces, &link->local, 0, &link->remote.at[i]))
            return error_set(error,
                             "link %s has no route to %s: give a DPDK port an address in its "
                             "subnet, or one with a next_hop",
                             link->name, ip_format(&link->remote.at[i], text));
    return true;
}

bool plan_check(const struct plan *plan, const struct interfaces *interfaces, struct error *error)
{
    for (size_t i = 0; i < plan->listener_count; i++)
        if (plan->listeners[i].transport == TRANSPORT_DPDK &&
            !check_listener(interfaces, &plan->listeners[i], error))
            return false;
    for (size_t i = 0; i < plan->link_count; i++)
        if (dials_over_dpdk(&plan->links[i]) && !check_dialled(interfaces, &plan->links[i], error))
            return false;
    return true;
}
