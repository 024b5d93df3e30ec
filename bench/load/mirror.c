#include "bench/load/mirror.h"

#include <stdlib.h>

/* The window bounds what is queued, so a send queue is made too large ever to fill. */
#define SEND_QUEUE_LEAST (64U << 20)
#define SEND_QUEUE_PER_PROCEDURE 1024

#define REDIAL_MIN (20 * MILLISECOND)
#define REDIAL_MAX (500 * MILLISECOND)

static struct ip_address loopback_like(const struct ip_address *address)
{
    return ip_is_v4(address) ? ip_from_v4((uint8_t[]){127, 0, 0, 1})
                             : (struct ip_address){.octets = {[15] = 1}};
}

static bool is_loopback(const struct ip_address *address)
{
    struct ip_address loopback = loopback_like(address);
    return ip_same_subnet(address, &loopback, ip_is_v4(address) ? 8 : 128);
}

static bool is_wildcard(const struct ip_address *address)
{
    struct ip_address v4 = ip_from_v4((uint8_t[4]){0}), v6 = {0};
    return ip_equal(address, &v4) || ip_equal(address, &v6);
}

static void append(struct ip_list *list, struct ip_address address)
{
    if (list->count < IP_LIST_MAX && !ip_list_has(list, &address))
        list->at[list->count++] = address;
}

/* Those of `list` that have the family of one of `others`. */
static struct ip_list able_to_reach(const struct ip_list *list, const struct ip_list *others)
{
    struct ip_list result = {0};
    for (size_t i = 0; i < list->count; i++)
        for (size_t k = 0; k < others->count; k++)
            if (ip_is_v4(&list->at[i]) == ip_is_v4(&others->at[k]))
                append(&result, list->at[i]);
    return result;
}

/* Where a node finds the gateway's `addresses`. If they name none, a node on loopback can guess. */
static struct ip_list gateway_seen_from(const struct ip_list *addresses, const struct ip_list *node)
{
    if (addresses->count && !is_wildcard(&addresses->at[0]))
        return able_to_reach(addresses, node);
    struct ip_list result = {0};
    for (size_t i = 0; i < node->count; i++)
        if (is_loopback(&node->at[i]))
            append(&result, loopback_like(&node->at[i]));
    return result;
}

/* The addresses of the gateway's DPDK ports from which it may dial a node. */
static struct ip_list ports_toward(const struct plan *gateway, const struct ip_list *node)
{
    struct ip_list near = {0}, routed = {0};
    for (size_t port = 0; port < gateway->port_count; port++) {
        for (size_t i = 0; i < gateway->ports[port].address_count; i++) {
            const struct plan_address *own = &gateway->ports[port].addresses[i];
            if (own->has_next_hop)
                append(&routed, own->address);
            for (size_t k = 0; k < node->count; k++)
                if (ip_same_subnet(&own->address, &node->at[k], own->prefix))
                    append(&near, own->address);
        }
    }
    return near.count ? near : able_to_reach(&routed, node);
}

static bool choose_transport(const struct plan *gateway, const struct options *options,
                             enum transport_kind *chosen, struct error *error)
{
    bool offered[TRANSPORT_KINDS + 1] = {false};
    for (size_t i = 0; i < gateway->listener_count; i++)
        offered[gateway->listeners[i].transport] = true;

    char names[32] = "";
    size_t count = 0, length = 0;
    for (enum transport_kind kind = 0; kind < TRANSPORT_KINDS; kind++) {
        if (!offered[kind])
            continue;
        length += snprintf(names + length, sizeof names - length, "%s%s", count++ ? ", " : "",
                           transport_words[kind]);
        *chosen = kind;
    }
    if (options->transport == TRANSPORT_KINDS)
        return count <= 1 ||
               error_set(error, "the gateway listens on %s; choose one with --transport", names);
    *chosen = options->transport;
    return offered[*chosen] || count == 0 ||
           error_set(error, "the gateway does not listen on %s, only on %s",
                     transport_words[*chosen], names);
}

static bool dial_the_gateway(struct plan_link *link, const struct plan *gateway,
                             enum transport_kind transport, struct error *error)
{
    for (size_t i = 0; i < gateway->listener_count; i++) {
        const struct plan_listener *listener = &gateway->listeners[i];
        link->remote = gateway_seen_from(&listener->addresses, &link->local);
        if (listener->transport != transport || link->remote.count == 0)
            continue;
        link->dials = true;
        link->transport = transport;
        link->remote_port = listener->port;
        link->local = able_to_reach(&link->local, &link->remote);
        return true;
    }
    return error_set(error,
                     "link %s cannot tell where to dial: under `listen`, name an address of the "
                     "gateway that has the family of its `remote`",
                     link->name);
}

static bool await_the_gateway(struct plan *plan, struct plan_link *link, const struct plan *gateway,
                              const struct plan_link *theirs, struct error *error)
{
    link->transport = theirs->transport;
    link->remote_port = theirs->local_port;
    link->remote = theirs->transport == TRANSPORT_DPDK && theirs->local.count == 0
                       ? ports_toward(gateway, &link->local)
                       : gateway_seen_from(&theirs->local, &link->local);
    if (link->remote.count == 0)
        return error_set(error, "link %s cannot tell whom to accept: give its `dial` a `local`",
                         link->name);

    for (size_t i = 0; i < plan->listener_count; i++) {
        const struct plan_listener *other = &plan->listeners[i];
        if (other->transport == link->transport && other->port == link->local_port &&
            ip_list_has(&other->addresses, &link->local.at[0]))
            return true;
    }
    plan->listeners[plan->listener_count++] =
        (struct plan_listener){link->transport, link->local, link->local_port};
    return true;
}

static void note_real_peer(struct mirror *mirror, const struct plan_link *link)
{
    for (size_t i = 0; i < link->remote.count; i++)
        if (link->transport != TRANSPORT_DPDK && !is_loopback(&link->remote.at[i]) &&
            !mirror->real_peer[0])
            ip_format(&link->remote.at[i], mirror->real_peer);
}

bool mirror_init(struct mirror *mirror, const struct plan *gateway, struct options *options,
                 struct error *error)
{
    *mirror = (struct mirror){.plan = {
                                  .workers = 1,
                                  .payload_protocol = gateway->payload_protocol,
                                  .eal = options->eal.words,
                                  .eal_count = options->eal.count,
                                  .links = calloc(gateway->link_count, sizeof(struct plan_link)),
                                  .link_count = gateway->link_count,
                              }};
    struct plan *plan = &mirror->plan;
    plan->listeners = calloc(gateway->link_count, sizeof *plan->listeners);
    if (!plan->links || !plan->listeners)
        return error_set(error, "out of memory");

    enum transport_kind transport = TRANSPORT_KINDS;
    if (!choose_transport(gateway, options, &transport, error))
        return false;
    for (size_t id = 0; id < plan->link_count; id++) {
        const struct plan_link *theirs = &gateway->links[id];
        struct plan_link *link = &plan->links[id];
        *link = (struct plan_link){
            .local = theirs->remote,
            .local_port = theirs->remote_port,
            .sctp = theirs->sctp,
            .send_queue = max_u64(SEND_QUEUE_LEAST, options->window * SEND_QUEUE_PER_PROCEDURE),
            .redial_min = REDIAL_MIN,
            .redial_max = theirs->dials ? theirs->redial_max : REDIAL_MAX,
        };
        memcpy(link->name, theirs->name, sizeof link->name);
        if (options->played_links && !options->played_links[id]) {
            link->local.count = 0; /* with no address at either end, it never connects */
            link->transport = transport == TRANSPORT_KINDS ? theirs->transport : transport;
            continue;
        }
        if (!(theirs->dials ? await_the_gateway(plan, link, gateway, theirs, error)
                            : dial_the_gateway(link, gateway, transport, error)))
            return false;
        note_real_peer(mirror, link);
    }
    return mirror_ports(mirror, gateway, options, error);
}

void mirror_destroy(struct mirror *mirror)
{
    struct plan *plan = &mirror->plan;
    for (size_t i = 0; i < plan->port_count; i++) {
        free(plan->ports[i].device);
        free(plan->ports[i].addresses);
    }
    free(plan->ports);
    free(plan->listeners);
    free(plan->links);
}
