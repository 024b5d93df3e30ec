/*
 * The location updates that await an answer: what is short-lived, kept beside the records so that
 * those stay small. Bounded, and ordered by age. A record finds its entry by index.
 */
#pragma once

#include <stdatomic.h>

#include <gsgw/digits.h>

#include "dataplane/base/util.h"

struct pending_update {
    gsgw_digits imsi;
    uint64_t lai;
    nanos expires;
    _Atomic uint32_t epoch; /* the stamp of the request; other threads read it with the record */
    uint32_t older, newer;
};

struct pending_updates {
    struct pending_update *entries; /* entry 0 closes the list into a ring */
    uint32_t capacity, count;
    uint32_t used; /* entries above this have never been touched, and so are not resident */
    uint32_t free; /* the entry freed last, and so still in the cache */
};

bool pending_init(struct pending_updates *pending, uint32_t capacity);
void pending_destroy(struct pending_updates *pending);

/* The index of a new entry, the newest, for the caller to fill. There must be room. */
uint32_t pending_add(struct pending_updates *pending);
void pending_remove(struct pending_updates *pending, uint32_t index);

/* NULL if there is none. */
static inline const struct pending_update *pending_oldest(const struct pending_updates *pending)
{
    return pending->count ? &pending->entries[pending->entries[0].newer] : NULL;
}
