/*
 * A bounded list of entries that all live equally long, and so expire in order. What is short-lived
 * is kept in these, beside the records, so that those stay small.
 */
#pragma once

#include <gsgw/digits.h>

#include "dataplane/base/util.h"

/* The first member of every entry. */
struct aged {
    gsgw_digits imsi;
    nanos expires;
    uint32_t older, newer;
};

/* Entries are known by index. Entry 0 closes the list into a ring, so 0 can stand for none. */
struct aged_list {
    uint8_t *entries;
    size_t entry_size;
    uint32_t capacity, count;
    uint32_t used; /* entries above this are not in use, nor among the free */
    uint32_t warm; /* see aged_warm */
    uint32_t free; /* the entry freed last, and so still in the cache */
};

bool aged_init(struct aged_list *list, size_t entry_size, uint32_t capacity);
void aged_destroy(struct aged_list *list);

/* Makes the first `count` entries resident now. The rest become so when they are needed. */
void aged_warm(struct aged_list *list, uint32_t count);

/* A new entry, the newest, the rest of which the caller fills. There must be room. */
uint32_t aged_add(struct aged_list *list, gsgw_digits imsi, nanos expires);
void aged_remove(struct aged_list *list, uint32_t index);

static inline void *aged_at(const struct aged_list *list, uint32_t index)
{
    return list->entries + index * list->entry_size;
}

/* Fetches what aged_remove will write. */
static inline void aged_prefetch_neighbours(const struct aged_list *list, const struct aged *entry)
{
    __builtin_prefetch(&((struct aged *)aged_at(list, entry->older))->newer);
    __builtin_prefetch(&((struct aged *)aged_at(list, entry->newer))->older);
}

static inline uint32_t aged_oldest(const struct aged_list *list)
{
    return ((const struct aged *)list->entries)->newer;
}

static inline nanos aged_deadline(const struct aged_list *list)
{
    return list->count ? ((const struct aged *)aged_at(list, aged_oldest(list)))->expires : NEVER;
}
