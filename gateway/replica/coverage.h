/* Which partitions a reader of the stream has whole: a snapshot, and every change since. */
#pragma once

#include "gateway/subscriber/journal.h"
#include "gateway/subscriber/subscribers.h"

enum cover {
    COVER_DIRTY,
    COVER_FILLING,
    COVER_WHOLE,
};

/* Zeroed, every partition is dirty. */
struct coverage {
    uint8_t partitions[PARTITION_COUNT];
    unsigned whole;
};

/* Returns whether the marker changed anything. A whole partition's snapshot does not. */
bool coverage_take(struct coverage *coverage, struct journal_marker marker);

static inline bool coverage_is_whole(const struct coverage *coverage)
{
    return coverage->whole == PARTITION_COUNT;
}
