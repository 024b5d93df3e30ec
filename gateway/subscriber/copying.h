/*
 * A worker's part in replication: it reports its changes and snapshots to each store, and while it
 * follows it applies those that were stored. What is read from the stream only once it serves is
 * merged under what traffic has taught.
 *
 * What is copied of a pending update is the value before it, or a mere hint if it moves the
 * subscriber. A periodic update, which is most of them, therefore costs the stream nothing.
 */
#pragma once

#include "gateway/subscriber/journal.h"
#include "gateway/subscriber/subscribers.h"

/* A worker's changes and snapshots on their way to one store. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by which thread writes what */
struct copy_outlet {
    struct journal journal;

    /* Set for the worker. */
    alignas(CACHE_LINE) _Atomic uint64_t repair; /* 0: report nothing; another: every partition, */
    _Atomic unsigned repair_from;                /* beginning with this one of its own */
    _Atomic uint64_t rotation; /* snapshots asked for so far; PARTITION_COUNT is one of each */

    /* Set by it: `repair`, unless the journal has yet to tell of a loss. */
    alignas(CACHE_LINE) _Atomic uint64_t intact;
};

enum copy_store {
    COPY_TO_REDIS,
    COPY_TO_DISK,
    COPY_STORES,
};

/* What a worker shares with the threads that copy the table. */
struct copy_line {
    struct journal in;
    struct copy_outlet outlets[COPY_STORES];

    /* Set for the worker. */
    alignas(CACHE_LINE) _Atomic bool following; /* `in` overrides all, and nothing is evicted */
    _Atomic uint64_t recounts; /* grows when the epochs are renumbered, or unrelated ones come */

    /* Set by it. */
    alignas(CACHE_LINE) struct counter no_room; /* records that it could not apply */
};

/*
 * Sizes are in entries, and powers of two. An outlet has 8,192 or more, or 0 if it is never used.
 * Destroy it even if it fails.
 */
bool copy_line_init(struct copy_line *line, const size_t out_sizes[COPY_STORES], size_t in_size);
void copy_line_destroy(struct copy_line *line);

/* Before the worker starts. */
void partitions_connect(struct partitions *partitions, struct copy_line *line);

/* A bounded share of the work, before each turn's messages. Returns when it is next due. */
nanos partitions_copy(struct partitions *partitions, const struct view *view, nanos now);
