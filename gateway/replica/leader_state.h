/* What the files of the leader share. */
#pragma once

#include "gateway/replica/coverage.h"
#include "gateway/replica/leader.h"

#define SEND_TIMES 4096

struct leader {
    const struct replica_store *store;
    const struct replica_host *host;
    struct progress *progress;
    uint64_t lineage;
    nanos now;

    bool broken;        /* the last append failed, and the workers report nothing */
    bool wants_key;     /* whatever else says so */
    bool has_changes;   /* of the coordinator's state, to be sent */
    bool sent_changes;  /* since the last key batch */
    bool begins_repair; /* the next batch does */
    bool told_synced, is_offered;
    nanos retry_at, heartbeat_at;

    uint64_t repair;
    struct coverage coverage;
    uint64_t whole_from; /* the sequence that last made it whole */
    nanos may_repair_at, repair_pause;
    struct position keep_from;

    nanos lost_at;
    unsigned losses; /* that the store is to blame for, in a row */
    bool is_blamed;  /* the problem stands until it has kept a whole table */

    struct receipt receipt;
    nanos sent_at[SEND_TIMES]; /* by sequence */
    uint64_t awaited;          /* the sequence that was the last at `awaited_at`; 0 for none */
    nanos awaited_at;

    size_t waiting[PLAN_WORKERS_MAX]; /* entries that the state of this step covers */
    unsigned turn;                    /* the worker to take from */
    struct archive archives[BATCHES_PER_CALL];
    struct stored_batch batches[BATCHES_PER_CALL];
    size_t key_size; /* of the first of them, or 0 */
};

static inline struct copy_outlet *outlet_of(const struct leader *leader, unsigned worker)
{
    return &leader->host->lines[worker].outlets[leader->store->outlet];
}

/* leader_batches.c. Returns how many, at least one, and whether `more` entries are waiting. */
size_t leader_make_batches(struct leader *leader, bool *more);
