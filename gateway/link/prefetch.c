/* Fetches what a burst will read of the links' state, where that has outgrown the cache. */
#include "gateway/link/reading.h"
#include "gateway/link/routes.h"

#define LINKS_IN_CACHE 128

bool links_outgrow_cache(const struct links *links)
{
    return links->topology->link_count > LINKS_IN_CACHE;
}

HOT_PATH void links_prefetch_receive(const struct links *links, link_id link, const uint8_t *octets,
                                     size_t length)
{
    const struct link_traffic *traffic = &links->traffic[link];
    struct gsgw_m3ua_data data;
    struct message message;
    struct header_key key;
    if (gsgw_m3ua_data_decode(octets, length, &data) != GSGW_M3UA_OK)
        return;
    read_label(&data, link, &message);
    __builtin_prefetch(traffic->m3ua);
    if (header_key_make(&message, traffic->set_id, &key))
        __builtin_prefetch(&links->headers.entries[header_key_hash(&key) & links->headers.mask]);
}

/* Each pass reads what the one before has fetched, so that the misses overlap. */
void links_prefetch_send(const struct links *links, const struct message *messages, size_t count)
{
    link_id ways[LINKS_PREFETCH_MAX];
    size_t way_count = 0;
    for (const struct message *message = messages; message < messages + count; message++) {
        const struct destination *destination = &links->destinations[message->target];
        __builtin_prefetch(destination->routes);
        __builtin_prefetch(&destination->direct);
        __builtin_prefetch(&destination->lane.path[lane_slot(message)]);
        __builtin_prefetch(&links->topology->nodes[message->target].point_code);
    }
    for (const struct message *message = messages; message < messages + count; message++) {
        const struct lane *lane = &links->destinations[message->target].lane;
        if (!lane_is_open(lane, message))
            continue;
        route_of_slot(lane, lane_slot(message), &ways[way_count]);
        __builtin_prefetch(&links->traffic[ways[way_count++]]);
    }
    if (way_count > 0 && links->sender.prefetch)
        links->sender.prefetch(links->sender.context, ways, way_count);
    for (size_t i = 0; i < way_count; i++)
        __builtin_prefetch(links->traffic[ways[i]].m3ua);
}
