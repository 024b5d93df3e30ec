/*
 * Which batches a reader uses, given the table that it has, and what version that leaves it with.
 * Only a stream that continues its table may replace it.
 */
#pragma once

#include "gateway/replica/batch.h"
#include "gateway/subscriber/subscribers.h"

enum batch_use {
    USE_TO_REPLACE,
    USE_TO_MERGE, /* each table has something that the other lacks */
    USE_NEVER,    /* it is older than the table, or too old */
    USE_FOREIGN,  /* it is another network's */
};

struct selection {
    struct table_version own; /* it stands still once the instance serves */
    bool takes_all;           /* that is neither foreign nor too old */

    struct table_version head; /* when the reading began; its `root` is 0 if that is unknown */
    struct position expired_until;
    uint64_t lineage; /* that is replacing the table */

    struct table_version last;        /* of the batches that were used */
    nanos snapshots[PARTITION_COUNT]; /* `served` when each was last known whole */
    nanos oldest_snapshot;
};

/* Before the stream is read from its start. `head` may be NULL. False if it is too old. */
bool selection_begin(struct selection *selection, const struct batch *head, nanos calendar);

/* `is_live` if it was written after the reader had reached the end. */
enum batch_use selection_judge(const struct selection *selection, const struct batch *batch,
                               bool is_live);

/* Of a batch that is used, and then of each partition that is known whole up to it. */
void selection_take_batch(struct selection *selection, const struct batch *batch,
                          enum batch_use use);
void selection_take_snapshot(struct selection *selection, unsigned partition);

/* Some records of the snapshots so far have been left out. */
void selection_doubt(struct selection *selection);

/* The version of what has been used. Unless that `is_whole`, the oldest snapshot dates it. */
struct table_version selection_result(const struct selection *selection, bool is_whole);
