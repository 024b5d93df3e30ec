#include "gateway/peers/peers.h"

#include <stdlib.h>
#include <string.h>

/*
 * Views share the rows of pair epochs that have not changed, so a publication costs time in
 * proportion to the nodes and not to the pairs. Each row belongs to the newest view that has it.
 */
struct peers {
    const struct topology *topology;
    uint32_t *zero_row;  /* of every SGSN that has had no reset */
    struct view *draft;  /* takes the events */
    struct view *newest; /* NULL before the first publication */
    struct view *previous;
    bool draft_has_reset;
};

static struct view *view_allocate(const struct topology *topology)
{
    size_t rows = topology->node_count * sizeof(uint32_t *);
    size_t resets = topology->link_count * sizeof(uint32_t);
    size_t nodes = topology->node_count * sizeof(struct node_status);
    struct view *view = calloc(1, sizeof *view + rows + resets + nodes);
    if (!view)
        return NULL;
    view->pair_epochs = (const uint32_t **)(view + 1);
    view->resets = (uint32_t *)(view->pair_epochs + topology->node_count);
    view->nodes = (struct node_status *)(view->resets + topology->link_count);
    return view;
}

static struct view *view_copy(const struct topology *topology, const struct view *from)
{
    struct view *view = view_allocate(topology);
    if (!view)
        return NULL;
    view->version = from->version;
    view->epoch = from->epoch;
    memcpy(view->reports, from->reports, sizeof view->reports);
    memcpy(view->pair_epochs, from->pair_epochs, topology->node_count * sizeof(uint32_t *));
    memcpy(view->resets, from->resets, topology->link_count * sizeof *view->resets);
    memcpy(view->nodes, from->nodes, topology->node_count * sizeof *view->nodes);
    return view;
}

static void view_free(const struct peers *peers, struct view *view, const struct view *successor)
{
    for (size_t sgsn = 0; view && sgsn < peers->topology->node_count; sgsn++) {
        const uint32_t *row = view->pair_epochs[sgsn];
        if (row != peers->zero_row && (!successor || row != successor->pair_epochs[sgsn]))
            free((void *)row);
    }
    free(view);
}

struct peers *peers_create(const struct topology *topology)
{
    struct peers *peers = calloc(1, sizeof *peers);
    if (!peers)
        return NULL;
    peers->topology = topology;
    peers->zero_row = calloc(topology->node_count + 1, sizeof *peers->zero_row);
    peers->draft = peers->zero_row ? view_allocate(topology) : NULL;
    if (!peers->draft) {
        peers_destroy(peers);
        return NULL;
    }
    for (size_t sgsn = 0; sgsn < topology->node_count; sgsn++)
        peers->draft->pair_epochs[sgsn] = peers->zero_row;
    return peers;
}

void peers_destroy(struct peers *peers)
{
    if (!peers)
        return;
    peers_reclaim(peers);
    view_free(peers, peers->newest, peers->draft);
    view_free(peers, peers->draft, NULL);
    free(peers->zero_row);
    free(peers);
}

/* The draft's own copy of a row, made when it is first needed. */
static uint32_t *writable_row(struct peers *peers, node_id sgsn)
{
    const uint32_t *row = peers->draft->pair_epochs[sgsn];
    if (row != peers->zero_row && (!peers->newest || row != peers->newest->pair_epochs[sgsn]))
        return (uint32_t *)row;
    size_t size = peers->topology->node_count * sizeof *row;
    uint32_t *copy = malloc(size);
    if (copy)
        peers->draft->pair_epochs[sgsn] = memcpy(copy, row, size);
    return copy;
}

static bool apply_reset(struct peers *peers, const struct peer_event *event)
{
    const struct node *sender = &peers->topology->nodes[event->node];
    bool from_sgsn = sender->role == ROLE_SGSN;
    uint32_t *row = writable_row(peers, from_sgsn ? event->node : event->target);
    if (!row)
        return false;
    if (!peers->draft_has_reset)
        peers->draft->epoch++;
    peers->draft_has_reset = true;
    row[from_sgsn ? event->target : event->node] = peers->draft->epoch;

    /* The SGSN hears a member's reset in the pool's name, and so forgets every member's. */
    if (!from_sgsn && sender->pool != NO_POOL) {
        const struct node_pool *pool = &peers->topology->pools[sender->pool];
        for (size_t i = 0; i < pool->member_count; i++)
            row[pool->members[i]] = peers->draft->epoch;
    }
    peers->draft->resets[event->link]++;
    return true;
}

bool peers_step(struct peers *peers, const struct peer_event *event)
{
    if (event->kind == PEER_RESET)
        return apply_reset(peers, event);
    peers->draft->nodes[event->node] = event->status;
    peers->draft->reports[event->worker]++;
    return true;
}

const struct view *peers_publish(struct peers *peers)
{
    struct view *next_draft = view_copy(peers->topology, peers->draft);
    if (!next_draft)
        return NULL;
    next_draft->version = ++peers->draft->version;
    peers->previous = peers->newest;
    peers->newest = peers->draft;
    peers->draft = next_draft;
    peers->draft_has_reset = false;
    return peers->newest;
}

void peers_reclaim(struct peers *peers)
{
    view_free(peers, peers->previous, peers->newest);
    peers->previous = NULL;
}
