#include "gateway/subscriber/pending.h"

#include <stdlib.h>

bool pending_init(struct pending_updates *pending, uint32_t capacity)
{
    *pending = (struct pending_updates){.capacity = capacity};
    pending->entries = calloc((size_t)capacity + 1, sizeof *pending->entries);
    return pending->entries;
}

void pending_destroy(struct pending_updates *pending)
{
    free(pending->entries);
}

uint32_t pending_add(struct pending_updates *pending)
{
    struct pending_update *entries = pending->entries;
    uint32_t index = pending->free;
    if (index)
        pending->free = entries[index].newer;
    else
        index = ++pending->used;
    uint32_t newest = entries[0].older;
    entries[index].older = newest;
    entries[index].newer = 0;
    entries[newest].newer = index;
    entries[0].older = index;
    pending->count++;
    return index;
}

void pending_remove(struct pending_updates *pending, uint32_t index)
{
    struct pending_update *entries = pending->entries;
    entries[entries[index].older].newer = entries[index].newer;
    entries[entries[index].newer].older = entries[index].older;
    entries[index].newer = pending->free;
    pending->free = index;
    pending->count--;
}
