#include "gateway/link/changeover.h"

#include <string.h>

#include "gateway/link/routes.h"
#include "gateway/link/way_in.h"

struct retrieval {
    struct links *links;
    struct fifo unsent; /* an empty record stands for a message that is not to be sent again */
};

/* Management belongs to the connection that has ended. */
static void collect(void *context, const uint8_t *message, size_t length)
{
    struct retrieval *retrieval = context;
    if (gsgw_m3ua_type_of(message, length) != GSGW_M3UA_DATA)
        length = 0;
    void *copy = fifo_push(&retrieval->unsent, &retrieval->links->blocks, length);
    if (copy)
        memcpy(copy, message, length);
    else if (length)
        count_drop(retrieval->links, DROP_NO_MEMORY);
}

/* `number` counts the link's messages up to this one. */
static void reroute(struct links *links, link_id link, uint64_t number, struct gsgw_octets octets)
{
    struct gsgw_m3ua_data data;
    struct message message;
    if (gsgw_m3ua_data_decode(octets.at, octets.length, &data) != GSGW_M3UA_OK ||
        !way_in_again(links, &data, &message)) {
        count_drop(links, DROP_UNREACHABLE);
        return;
    }
    const struct link_traffic *traffic = &links->traffic[link];
    const struct route_state *route = routes_via(links, message.target, traffic->set);
    bool copied_elsewhere = route && route->broadcasts && number > traffic->sole_until;
    if (!copied_elsewhere)
        lane_retrieve(links, routes_lane(links, &links->destinations[message.target], &message),
                      &message);
}

void changeover(struct links *links, link_id link, nanos now)
{
    struct retrieval retrieval = {.links = links};
    links->sender.retrieve(links->sender.context, link, collect, &retrieval);

    uint64_t queued = aspm_queued(links->traffic[link].set->aspm, link);
    while (retrieval.unsent.count) {
        struct gsgw_octets octets;
        octets.at = fifo_front(&retrieval.unsent, &octets.length);
        if (octets.length)
            reroute(links, link, queued - retrieval.unsent.count + 1, octets);
        fifo_pop(&retrieval.unsent, &links->blocks);
    }
    lane_restore(links, now);
}
