/*
 * Deadlines in a binary heap, so that a turn with nothing due costs one comparison. Unlike a timer
 * wheel it has no tick: held messages must leave in the turn in which their link becomes ready.
 */
#pragma once

#include "dataplane/base/util.h"

struct links;

/* Embedded in whatever it is for. Zeroed, it is in no agenda. */
struct appointment {
    nanos due;
    size_t place; /* in the heap, from 1 */
    void (*keep)(struct links *links, struct appointment *appointment, nanos now);
};

struct agenda {
    struct appointment **heap; /* one more than there are appointments */
    size_t count;
};

/* Sets or moves it. NEVER cancels it. */
void agenda_set(struct agenda *agenda, struct appointment *appointment, nanos due);

/* Likewise, unless it is already due sooner. */
void agenda_advance(struct agenda *agenda, struct appointment *appointment, nanos due);

static inline nanos agenda_next(const struct agenda *agenda)
{
    return agenda->count ? agenda->heap[1]->due : NEVER;
}

/* Removes and returns the earliest, if it is due. */
struct appointment *agenda_take(struct agenda *agenda, nanos now);
