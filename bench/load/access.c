#include "bench/load/access.h"

#include <stdlib.h>

#define LINKS_IN_CACHE 128

static uint64_t coded(uint16_t tag, struct optional_u32 value)
{
    return value.present
               ? htobe64((uint64_t)tag << 48 | (uint64_t)CONTEXT_PARAMETER << 32 | value.value)
               : 0;
}

static struct door door_of(const struct topology *topology, const struct server *server)
{
    struct optional_u32 appearance = topology->link_sets[server->link_set].network_appearance;
    struct door door = {
        .context = {coded(GSGW_M3UA_TAG_NETWORK_APPEARANCE, appearance),
                    coded(GSGW_M3UA_TAG_ROUTING_CONTEXT, server->routing_context)},
        .link_set = server->link_set,
        .routing_context_at = GSGW_M3UA_HEADER_LENGTH + appearance.present * CONTEXT_PARAMETER,
    };
    door.form_at = door.routing_context_at + server->routing_context.present * CONTEXT_PARAMETER;
    return door;
}

static bool furnish(struct station *station, const struct topology *topology,
                    const struct node *node)
{
    size_t links = 0;
    for (size_t i = 0; i < node->route_count; i++) {
        const struct server *server = &topology->servers[node->routes[i].server];
        station->doors[station->door_count++] = door_of(topology, server);
        links += topology->link_sets[server->link_set].link_count;
    }
    station->ways = calloc(max_u64(links, 1), sizeof *station->ways);
    return station->ways != NULL;
}

bool access_init(struct access *access, const struct topology *topology,
                 const struct sender *sender, struct error *error)
{
    *access = (struct access){
        .topology = topology,
        .sender = *sender,
        .stations = calloc(topology->node_count, sizeof *access->stations),
        .link_sets = calloc(topology->link_count, sizeof *access->link_sets),
    };
    if (!access->stations || !access->link_sets)
        return error_set(error, "out of memory");
    for (size_t link = 0; link < topology->link_count; link++)
        access->link_sets[link] = topology->links[link].link_set;
    for (size_t node = 0; node < topology->node_count; node++)
        if (!furnish(&access->stations[node], topology, &topology->nodes[node]))
            return error_set(error, "out of memory");
    return true;
}

void access_destroy(struct access *access)
{
    for (size_t node = 0; access->stations && node < access->topology->node_count; node++)
        free(access->stations[node].ways);
    free(access->stations);
    free(access->link_sets);
}

void access_open(struct access *access, server_id server, link_id link, uint16_t streams)
{
    /* Stream 0 is for management (RFC 4666 section 1.4.7), unless there is no other. */
    struct way way = {.link = link, .first_stream = streams > 1};
    way.streams = streams - way.first_stream;

    const struct server *served = &access->topology->servers[server];
    for (size_t i = 0; i < served->node_count; i++) {
        const struct node *node = &access->topology->nodes[served->nodes[i]];
        struct station *station = &access->stations[served->nodes[i]];
        for (way.door = 0; way.door < node->route_count; way.door++) {
            const struct route *route = &node->routes[way.door];
            if (route->server == server && route->priority == node->routes[0].priority)
                station->ways[station->way_count++] = way;
        }
    }
}

void access_prefetch(const struct access *access, const node_id *sources, size_t count)
{
    if (access->topology->link_count <= LINKS_IN_CACHE || !access->sender.prefetch)
        return;
    link_id links[ACCESS_PREFETCH_MAX];
    for (size_t i = 0; i < count; i++)
        links[i] = access->stations[sources[i]].ways[0].link;
    access->sender.prefetch(access->sender.context, links, count);
}
