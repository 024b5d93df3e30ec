#include "gateway/link/rehearsal.h"

#include "gateway/link/way_in.h"

static uint8_t *reserve_nothing(void *context, link_id link, uint16_t stream, size_t length)
{
    (void)context, (void)link, (void)stream, (void)length;
    return NULL;
}

bool links_rehearse(const struct topology *topology, const struct node_status *nodes,
                    const struct links_host *host, link_id link, const struct gsgw_m3ua_data *data,
                    struct message *message)
{
    const struct sender mute = {.reserve = reserve_nothing};
    unsigned worker = topology->link_sets[topology->links[link].link_set].worker;
    struct links *links = links_create(topology, worker, &mute, host);
    if (!links)
        return false;
    links_adopt(links, nodes, 0, 0);
    bool passes = way_in(links, link, data, 0, message);
    links_destroy(links);
    return passes;
}
