#include "dataplane/sctp/held.h"

#include "dataplane/base/sender.h"

#define SMALLEST 64

_Static_assert(SMALLEST << (SCTP_HELD_CLASSES - 1) == TRANSPORT_MESSAGE_MAX,
               "the last class holds the longest message");

void sctp_store_init(struct sctp_store *store)
{
    for (size_t i = 0; i < SCTP_HELD_CLASSES; i++)
        pool_init(&store->pools[i], sizeof(struct sctp_held) + (SMALLEST << i));
}

void sctp_store_destroy(struct sctp_store *store)
{
    for (size_t i = 0; i < SCTP_HELD_CLASSES; i++)
        pool_destroy(&store->pools[i]);
}

struct sctp_held *sctp_store_take(struct sctp_store *store, size_t capacity)
{
    uint32_t size_class = 0;
    while (store->pools[size_class].block_size < sizeof(struct sctp_held) + capacity)
        size_class++;
    struct sctp_held *held = pool_take(&store->pools[size_class]);
    if (held)
        held->size_class = size_class;
    return held;
}

void sctp_store_give(struct sctp_store *store, struct sctp_held *held)
{
    if (held)
        pool_give(&store->pools[held->size_class], held);
}
