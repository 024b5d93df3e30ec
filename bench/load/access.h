/* How the played nodes send and receive M3UA DATA: by which links, and under which context. */
#pragma once

#include <gsgw/m3ua.h>

#include "bench/load/script.h"

#define DATA_HEADER (GSGW_M3UA_VERSION << 24 | GSGW_M3UA_DATA) /* its first four octets */
#define CONTEXT_PARAMETER 8                                    /* octets */

/* Two whole parameters, each as it lies in a message; 0 for one that is absent. */
struct context {
    uint64_t appearance, routing_context;
};

/* One route of a node. */
struct door {
    struct context context;
    link_set_id link_set;
    uint8_t routing_context_at, form_at; /* in a message that is sent */
};

/* A link on which a node may send. */
struct way {
    link_id link;
    uint16_t first_stream, streams;
    uint16_t door;
};

struct station {
    struct way *ways;
    uint8_t way_count, door_count;
    struct door doors[TOPOLOGY_ROUTES_MAX];
};

struct access {
    const struct topology *topology;
    struct sender sender;
    struct station *stations; /* by node */
    link_set_id *link_sets;   /* by link */
};

/* Destroy it whatever this returns. No node can send until access_open gives it a link. */
bool access_init(struct access *access, const struct topology *topology,
                 const struct sender *sender, struct error *error);
void access_destroy(struct access *access);

/* Lets the nodes for which `server` is a route of the best priority send on `link`. Once each. */
void access_open(struct access *access, server_id server, link_id link, uint16_t streams);

/* A hint that these nodes will send. It does nothing unless the links outgrow the cache. */
#define ACCESS_PREFETCH_MAX 32
void access_prefetch(const struct access *access, const node_id *sources, size_t count);

/* One subscriber always takes the same link and stream. False if the link has no room. */
static inline bool access_send(const struct access *access, node_id source, const struct form *form,
                               const struct subscriber *subscriber, uint16_t tag)
{
    const struct station *station = &access->stations[source];
    const struct way *way = &station->ways[(subscriber->spread >> 8) * station->way_count >> 8];
    const struct door *door = &station->doors[way->door];
    uint16_t stream = way->first_stream + (subscriber_sls(subscriber) * way->streams >> 4);
    size_t form_at = door->form_at, length = form_at + form->length;

    uint8_t *out = access->sender.reserve(access->sender.context, way->link, stream, length);
    if (UNLIKELY(!out))
        return false;
    store_be32(out, DATA_HEADER);
    store_be32(out + 4, length);
    /* A parameter that is absent is overwritten by what follows it. */
    memcpy(out + GSGW_M3UA_HEADER_LENGTH, &door->context.appearance, CONTEXT_PARAMETER);
    memcpy(out + door->routing_context_at, &door->context.routing_context, CONTEXT_PARAMETER);
    form_copy(form, out + form_at);
    form_stamp(form, out + form_at, subscriber->imsi, tag, subscriber_sls(subscriber));
    access->sender.commit(access->sender.context, way->link);
    return true;
}

/* The route of `node` that `link` belongs to, or NULL. */
static inline const struct door *access_door(const struct access *access, node_id node,
                                             link_id link)
{
    const struct station *station = &access->stations[node];
    for (size_t i = 0; i < station->door_count; i++)
        if (station->doors[i].link_set == access->link_sets[link])
            return &station->doors[i];
    return NULL;
}
