/* What both ends of replication are given: a store, which is Redis or a model of it, and a host. */
#pragma once

#include "dataplane/base/log.h"
#include "gateway/replica/key.h"
#include "gateway/replica/status.h"
#include "gateway/subscriber/copying.h"

#define BATCHES_PER_CALL 32
#define HEARTBEAT_EVERY (100 * MILLISECOND)
#define STORE_RETRY_AFTER (50 * MILLISECOND)
#define SYNCED_LAG_MAX (2 * SECOND)

struct stored_batch {
    struct position position;
    struct reader octets;
};

struct append_result {
    enum append_outcome {
        APPENDED,
        APPENDED_AFTER_LOSS, /* the stream was not as the last call had left it, or may not be */
        APPEND_FAILED,       /* any of the batches may be stored all the same */
    } outcome;
    uint64_t stored_term;  /* if it was refused for its term */
    struct reader receipt; /* empty if there is none */
};

/* A call may take time. What it gives is valid until the next call of that function. */
struct replica_store {
    void *context;

    /* Adds the batches, if any, and then, even if it is full, removes those before `keep_from`. */
    struct append_result (*append)(void *context, uint64_t term, const struct stored_batch *batches,
                                   size_t count, struct position keep_from, struct error *error);

    /* Up to BATCHES_PER_CALL that follow `after`. With `may_wait`, it waits briefly for one. */
    bool (*read)(void *context, struct position after, bool may_wait, struct stored_batch *batches,
                 size_t *count, struct error *error);

    /* The newest batch's position; zero if there is none. */
    bool (*head)(void *context, struct position *head, struct error *error);

    /* The store forgets it after SYNCED_LAG_MAX. */
    bool (*put_receipt)(void *context, struct reader receipt, struct error *error);
};

struct replica_host {
    void *context;
    struct copy_line *lines; /* by worker */
    unsigned workers;
    struct log log;
    void (*wake)(void *context, unsigned worker);
    uint64_t (*records)(void *context);

    /* Whether `save` has anything new. It must say so before any worker can have seen that. */
    bool (*changed)(void *context);
    void (*save)(void *context, struct archive *archive, nanos now); /* key_save, and the tags */

    /*
     * key_open; if that succeeds, starts restoring the state, unless the instance serves. If the
     * state is `unrelated` to the one before and the epochs differ, or if they have been
     * renumbered, the lines' `recounts` must grow once every worker sees it.
     */
    bool (*restore)(void *context, const struct batch *key, bool unrelated, struct node_map *map,
                    struct error *error);
    bool (*restored)(void *context); /* and seen by every worker */
};

/* How far an end has got. The times are those of its steps, and 0 for never. */
struct progress {
    struct replica_status status;
    struct position position; /* the last that was written or read */
    nanos stored_at;          /* every change before this is in the store */
    nanos received_at;        /* and applied by the standby, whose table is whole */
    nanos caught_up_at;       /* all that the store then held has been applied here */
};

/* Keeps it for the status, and logs it unless it is there already. */
void progress_note_problem(struct progress *progress, const struct log *log, const char *format,
                           ...) PRINTF_LIKE(3, 4);

/* For a new role: keeps the position and the counters. */
void progress_begin(struct progress *progress);
