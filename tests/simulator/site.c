#include "tests/simulator/site.h"

#include <stdio.h>

#include "tests/simulator/network/lan.h"

#define M3UA_PORT 2905

static struct ip_list addresses_of(unsigned site, unsigned host)
{
    struct ip_list list = {.count = layout.paths};
    for (unsigned path = 0; path < layout.paths; path++)
        list.at[path] = ip_from_v4((uint8_t[]){10, 2 * site + path, 0, host});
    return list;
}

static void plan_link(struct site *site, unsigned index, const struct config *gateway, link_id id)
{
    const struct plan_link *theirs = &gateway->plan.links[id];
    struct plan_link *link = &site->links[id];
    *link = (struct plan_link){
        .remote = addresses_of(index, GATEWAY_HOST),
        .remote_port = theirs->dials ? 0 : M3UA_PORT,
        .sctp = theirs->sctp,
        .send_queue = PLAN_SEND_QUEUE_DEFAULT,
        .dials = !theirs->dials,
        .transport = TRANSPORT_DPDK,
        .local = addresses_of(index, FIRST_LINK_HOST + link_number(gateway->topology, id)),
        .redial_min = 30 * MILLISECOND,
        .redial_max = 300 * MILLISECOND};
    memcpy(link->name, theirs->name, sizeof link->name);
    if (theirs->dials)
        site->listeners[site->plan.listener_count++] =
            (struct plan_listener){TRANSPORT_DPDK, link->local, M3UA_PORT};
    for (unsigned path = 0; path < layout.paths; path++)
        site->addresses[path][id] = (struct plan_address){link->local.at[path], .prefix = 24};
}

void site_plan(struct site *site, unsigned index, const struct config *gateway)
{
    site->plan = (struct plan){.workers = 1,
                               .payload_protocol = gateway->plan.payload_protocol,
                               .ports = site->ports,
                               .port_count = layout.paths,
                               .listeners = site->listeners,
                               .links = site->links,
                               .link_count = gateway->plan.link_count};
    for (size_t id = 0; id < gateway->plan.link_count; id++)
        plan_link(site, index, gateway, id);
    for (unsigned path = 0; path < layout.paths; path++) {
        snprintf(site->devices[path], sizeof *site->devices, "net_sim%u,lan=%u,station=%u", path,
                 2 * index + path, INSTANCES_MAX + index);
        site->ports[path] = (struct plan_port){site->devices[path], site->addresses[path],
                                               gateway->plan.link_count, layout.mtu, .queues = 1};
    }
}
