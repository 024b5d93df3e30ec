#include "dataplane/io/dpdk/directory.h"

#include <stdlib.h>

#include "dataplane/net/interfaces.h"

#define DYNAMIC_PORT_FIRST 49152 /* RFC 6335 section 6 */
#define DYNAMIC_PORTS 16384
#define NAMED UINT16_MAX /* holds a port that the plan itself names */

static const struct ip_address any_address;

struct directory_key {
    struct ip_address local, remote;
    uint16_t local_port, remote_port; /* the local one is 0 in an empty slot only */
};

struct directory_slot {
    struct directory_key key;
    link_id link;
};

/* The slot with this key, or the empty one where it belongs. */
static struct directory_slot *probe(const struct directory *directory,
                                    const struct directory_key *key)
{
    uint64_t ports = (uint64_t)key->local_port << 16 | key->remote_port;
    for (size_t i = ip_hash(&key->remote, ip_hash(&key->local, ports));; i++) {
        struct directory_slot *slot = &directory->slots[i & directory->mask];
        if (!slot->key.local_port || memcmp(&slot->key, key, sizeof *key) == 0)
            return slot;
    }
}

static size_t local_count(const struct plan_link *link)
{
    return max_u64(link->local.count, 1);
}

static void add_link(struct directory *directory, const struct plan_link *link, link_id id)
{
    for (size_t local = 0; local < local_count(link); local++) {
        for (size_t remote = 0; remote < link->remote.count; remote++) {
            struct directory_key key = {link->local.count ? link->local.at[local] : any_address,
                                        link->remote.at[remote], directory->local_ports[id],
                                        link->remote_port};
            *probe(directory, &key) = (struct directory_slot){key, id};
        }
    }
}

static void reserve_named_ports(struct directory *directory, const struct plan *plan)
{
    for (size_t i = 0; i < plan->listener_count; i++)
        directory->holders[plan->listeners[i].port] = NAMED;
    for (size_t i = 0; i < plan->link_count; i++)
        directory->holders[plan->links[i].local_port] = NAMED;
}

static void give_port(struct directory *directory, link_id link, uint16_t port)
{
    directory->local_ports[link] = port;
    if (directory->holders[port] != NAMED)
        directory->holders[port] = link + 1;
}

static uint16_t choose_port(const struct directory *directory, uint64_t *next)
{
    uint16_t port = 0;
    for (unsigned tries = 0; tries < DYNAMIC_PORTS && (!port || directory->holders[port]); tries++)
        port = DYNAMIC_PORT_FIRST + (*next)++ % DYNAMIC_PORTS;
    return port;
}

bool directory_build(struct directory *directory, const struct plan *plan, uint64_t seed)
{
    size_t keys = 0, size = 2;
    for (size_t id = 0; id < plan->link_count; id++)
        if (dials_over_dpdk(&plan->links[id]))
            keys += local_count(&plan->links[id]) * plan->links[id].remote.count;
    if (!keys)
        return true;
    while (size < 4 * keys)
        size *= 2;
    *directory = (struct directory){calloc(size, sizeof *directory->slots), size - 1,
                                    calloc(plan->link_count, sizeof *directory->local_ports),
                                    calloc(UINT16_MAX + 1, sizeof *directory->holders)};
    if (!directory->slots || !directory->local_ports || !directory->holders)
        return false;

    reserve_named_ports(directory, plan);
    for (size_t id = 0; id < plan->link_count; id++) {
        const struct plan_link *link = &plan->links[id];
        if (!dials_over_dpdk(link))
            continue;
        give_port(directory, id,
                  link->local_port ? link->local_port : choose_port(directory, &seed));
        add_link(directory, link, id);
    }
    return true;
}

void directory_keep_port(struct directory *directory, const struct plan *plan, link_id link,
                         uint16_t port)
{
    uint16_t holder = directory->holders[port];
    link_id other = holder - 1;
    if (holder && holder != NAMED && directory->local_ports[other] == port &&
        !plan->links[other].local_port)
        give_port(directory, other, directory->local_ports[link]);
    give_port(directory, link, port);
}

void directory_refill(struct directory *directory, const struct plan *plan)
{
    if (!directory->slots)
        return;
    memset(directory->slots, 0, (directory->mask + 1) * sizeof *directory->slots);
    for (size_t id = 0; id < plan->link_count; id++)
        if (dials_over_dpdk(&plan->links[id]))
            add_link(directory, &plan->links[id], id);
}

void directory_free(struct directory *directory)
{
    free(directory->slots);
    free(directory->local_ports);
    free(directory->holders);
}

link_id directory_find(const struct directory *directory, const struct ip_address *local,
                       uint16_t local_port, const struct ip_address *remote, uint16_t remote_port)
{
    if (!directory->slots)
        return NO_LINK;
    struct directory_key key = {*local, *remote, local_port, remote_port};
    const struct directory_slot *slot = probe(directory, &key);
    if (!slot->key.local_port) {
        key.local = any_address;
        slot = probe(directory, &key);
    }
    return slot->key.local_port ? slot->link : NO_LINK;
}
