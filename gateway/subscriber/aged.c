#include "gateway/subscriber/aged.h"

#include <stdlib.h>

static struct aged *entry(const struct aged_list *list, uint32_t index)
{
    return aged_at(list, index);
}

bool aged_init(struct aged_list *list, size_t entry_size, uint32_t capacity)
{
    *list = (struct aged_list){.entry_size = entry_size, .capacity = capacity};
    list->entries = calloc((size_t)capacity + 1, entry_size);
    return list->entries;
}

void aged_warm(struct aged_list *list, uint32_t count)
{
    uint32_t done = max_u64(list->warm, list->used), last = min_u64(count, list->capacity);
    if (last <= done)
        return;
    explicit_bzero(entry(list, done + 1), (last - done) * list->entry_size);
    list->warm = last;
}

void aged_destroy(struct aged_list *list)
{
    free(list->entries);
}

uint32_t aged_add(struct aged_list *list, gsgw_digits imsi, nanos expires)
{
    uint32_t index = list->free;
    if (index)
        list->free = entry(list, index)->newer;
    else
        index = ++list->used;
    __builtin_prefetch(entry(list, list->free));
    __builtin_prefetch((uint8_t *)entry(list, list->free + 1) - 1);
    uint32_t newest = entry(list, 0)->older;
    *entry(list, index) = (struct aged){imsi, expires, .older = newest};
    entry(list, newest)->newer = index;
    entry(list, 0)->older = index;
    list->count++;
    return index;
}

void aged_remove(struct aged_list *list, uint32_t index)
{
    struct aged *removed = entry(list, index);
    entry(list, removed->older)->newer = removed->newer;
    entry(list, removed->newer)->older = removed->older;
    removed->newer = list->free;
    list->free = index;
    /* After a storm the free entries lie far apart, so an empty list starts from its first again.
     */
    if (UNLIKELY(--list->count == 0)) {
        list->warm = max_u64(list->warm, list->used);
        list->used = list->free = 0;
    }
}
