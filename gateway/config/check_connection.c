/* That every connection belongs to one link, and that every link can have one. */
#include "gateway/config/resolve.h"

static struct phrase link_owner(const struct plan_link *planned)
{
    return phrase("link %s", quoted(planned->name).text);
}

/* A socket on :: takes IPv4 too. */
static bool has_family_of(const struct ip_list *local, const struct ip_list *remote)
{
    for (size_t i = 0; i < local->count; i++)
        for (size_t j = 0; j < remote->count; j++)
            if (ip_is_v4(&local->at[i]) == ip_is_v4(&remote->at[j]) ||
                (address_is_any(&local->at[i]) && !ip_is_v4(&local->at[i])))
                return true;
    return false;
}

static bool reaches(const struct plan_address *own, const struct ip_address *remote)
{
    return ip_same_subnet(&own->address, remote, own->has_next_hop ? 0 : own->prefix);
}

static bool list_reaches(struct loader *loader, const struct ip_list *local,
                         const struct ip_address *remote)
{
    for (size_t i = 0; i < local->count; i++)
        if (reaches(find_port_address(loader, &local->at[i]), remote))
            return true;
    return false;
}

static bool is_on_link(const struct plan_address *own, const struct ip_address *remote)
{
    return ip_same_subnet(&own->address, remote, own->prefix);
}

static bool any_port_address(const struct plan *plan, const struct ip_address *remote,
                             bool (*suits)(const struct plan_address *, const struct ip_address *))
{
    for (size_t port = 0; port < plan->port_count; port++)
        for (size_t i = 0; i < plan->ports[port].address_count; i++)
            if (suits(&plan->ports[port].addresses[i], remote))
                return true;
    return false;
}

/* The kernel's routes are not ours to know, so a socket is taken to reach everything. */
static bool is_reachable(struct loader *loader, const struct plan_link *planned,
                         const struct ip_address *remote)
{
    const struct plan *plan = &loader->config->plan;
    if (planned->dials && planned->transport != TRANSPORT_DPDK)
        return true;
    if (planned->dials)
        return planned->local.count > 0 ? list_reaches(loader, &planned->local, remote)
                                        : any_port_address(plan, remote, reaches);
    for (size_t i = 0; i < plan->listener_count; i++)
        if (plan->listeners[i].transport != TRANSPORT_DPDK ||
            list_reaches(loader, &plan->listeners[i].addresses, remote))
            return true;
    return false;
}

static bool warn_of_unreachable(struct loader *loader, unsigned line,
                                const struct plan_link *planned)
{
    if (loader->config->warning_count > WARNINGS_MAX)
        return true;
    for (size_t i = 0; i < planned->remote.count; i++)
        if (!is_reachable(loader, planned, &planned->remote.at[i]) &&
            !caution(loader, line,
                     "no DPDK address that %s can use reaches %s; expected one in that subnet, or "
                     "one with a next_hop",
                     link_owner(planned).text, address_text(&planned->remote.at[i]).text))
            return false;
    return true;
}

/* As a last resort, the DPDK driver sends from a local address into another address's subnet. */
static bool has_route(struct loader *loader, const struct plan_link *planned,
                      const struct ip_address *remote)
{
    return is_reachable(loader, planned, remote) ||
           (has_family_of(&planned->local, &(struct ip_list){{*remote}, 1}) &&
            any_port_address(&loader->config->plan, remote, is_on_link));
}

/* The DPDK driver does not start unless it has a route to every address that it is to dial. */
static bool require_routes(struct loader *loader, unsigned line, const struct plan_link *planned)
{
    for (size_t i = 0; i < planned->remote.count; i++)
        if (!has_route(loader, planned, &planned->remote.at[i]))
            return refuse(loader, line,
                          "%s has no route to %s; expected a DPDK address that it can use in that "
                          "subnet, or one with a next_hop",
                          link_owner(planned).text, address_text(&planned->remote.at[i]).text);
    return true;
}

/* Links may share an address if their ports differ, or if only one of them takes any port. */
static bool check_accepted(struct loader *loader, unsigned line, const struct plan_link *planned)
{
    const struct plan *plan = &loader->config->plan;
    if (plan->listener_count == 0)
        return refuse(loader, line,
                      "%s waits for its peer to connect, but nothing listens; expected an entry "
                      "in listen, or dial on the link",
                      link_owner(planned).text);

    struct phrase port =
        planned->remote_port != 0 ? phrase("port %u", planned->remote_port) : phrase("any port");
    for (size_t i = 0; i < planned->remote.count; i++)
        if (!claim(loader, line, "remote address",
                   phrase("%s with %s", address_text(&planned->remote.at[i]).text, port.text).text,
                   link_owner(planned).text,
                   "a connection from there would be ambiguous, so give each link its own address "
                   "or remote_port"))
            return false;

    for (size_t i = 0; i < plan->listener_count; i++)
        if (has_family_of(&plan->listeners[i].addresses, &planned->remote))
            return warn_of_unreachable(loader, line, planned);
    return caution(loader, line,
                   "%s cannot connect, because no listener has an address of its IP version",
                   link_owner(planned).text);
}

/* Without a local port of its own, each link is given a new one, and so is distinct. */
static bool claim_dialled_ends(struct loader *loader, unsigned line,
                               const struct plan_link *planned)
{
    if (planned->local_port == 0)
        return true;
    for (size_t i = 0; i < max_u64(planned->local.count, 1); i++)
        for (size_t j = 0; j < planned->remote.count; j++) {
            struct phrase ends = phrase(
                "from %s port %u to %s port %u",
                planned->local.count > 0 ? address_text(&planned->local.at[i]).text : "local",
                planned->local_port, address_text(&planned->remote.at[j]).text,
                planned->remote_port);
            phrase_append(&ends, " over %s", transport_word(planned->transport));
            if (!claim(loader, line, "connection", ends.text, link_owner(planned).text,
                       "expected a local_port of its own"))
                return false;
        }
    return true;
}

static bool check_dialled(struct loader *loader, const struct link_settings *link,
                          const struct plan_link *planned)
{
    unsigned local_line = LINE_OF(&link->dial, local);
    if (planned->transport == TRANSPORT_DPDK) {
        if (loader->config->plan.port_count == 0)
            return refuse(loader, LINE_OF(&link->dial, transport),
                          "%s dials over dpdk, but there is no port; expected one in dpdk.ports",
                          link_owner(planned).text);
        for (size_t i = 0; i < planned->local.count; i++)
            if (!require_port_address(loader, local_line, &planned->local.at[i]))
                return false;
    }
    if (planned->local.count > 0 && !has_family_of(&planned->local, &planned->remote))
        return refuse(loader, local_line,
                      "%s mixes IPv4 and IPv6; expected a local address of a remote one's version",
                      link_owner(planned).text);
    return claim_dialled_ends(loader, LINE_OF(&link->dial, local_port), planned) &&
           require_routes(loader, LINE_OF(link, remote), planned) &&
           warn_of_unreachable(loader, LINE_OF(link, remote), planned);
}

bool check_connection(struct loader *loader, const struct link_settings *link,
                      const struct plan_link *planned)
{
    if (planned->dials)
        return check_dialled(loader, link, planned);
    return check_accepted(loader, LINE_OF(link, remote), planned);
}
