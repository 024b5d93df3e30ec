/*
 * A worker's part in replication: on the active it reports its changes and snapshots, and on a
 * standby it applies those of the active. What is read from the stream only once it serves is
 * merged under what traffic has taught.
 *
 * What is copied of a pending update is the value before it, or a mere hint if it moves the
 * subscriber. A periodic update, which is most of them, therefore costs the stream nothing.
 */
#pragma once

#include "gateway/subscriber/journal.h"
#include "gateway/subscriber/subscribers.h"

/* What a worker shares with the replicator. */
struct copy_line {
    struct journal out, in;

    /* Set for the worker. */
    alignas(CACHE_LINE) _Atomic bool following; /* `in` overrides all, and nothing is evicted */
    _Atomic uint64_t repair;   /* 0: report nothing; each other value asks for every partition */
    _Atomic uint64_t rotation; /* snapshots asked for so far; PARTITION_COUNT is one of each */
    _Atomic uint64_t recounts; /* grows when the epochs are renumbered, or unrelated ones come */

    /* Set by it. */
    alignas(
        CACHE_LINE) _Atomic uint64_t intact; /* `repair`, unless `out` has yet to tell of a loss */
    struct counter no_room;                  /* records that it could not apply */
};

/* Sizes are in entries, and powers of two; `out` has 8,192 or more. Destroy it even if it fails. */
bool copy_line_init(struct copy_line *line, size_t out_size, size_t in_size);
void copy_line_destroy(struct copy_line *line);

/* Before the worker starts. */
void partitions_connect(struct partitions *partitions, struct copy_line *line);

/* A bounded share of the work, before each turn's messages. Returns when it is next due. */
nanos partitions_copy(struct partitions *partitions, const struct view *view, nanos now);
