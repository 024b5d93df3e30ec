/* What both ends of replication are given: a store, such as Redis or the disk, and a host. */
#pragma once

#include "dataplane/base/log.h"
#include "gateway/replica/key.h"
#include "gateway/replica/retention.h"
#include "gateway/replica/status.h"
#include "gateway/subscriber/copying.h"

#define BATCHES_PER_CALL 32
#define HEARTBEAT_EVERY (100 * MILLISECOND)
#define STORE_RETRY_AFTER (50 * MILLISECOND)
#define SYNCED_LAG_MAX (2 * SECOND)

struct stored_batch {
    struct position position;
    struct reader octets;
    bool is_mark; /* of one that is appended: the stream may be trimmed to it */
};

struct append_result {
    enum append_outcome {
        APPENDED,
        APPENDED_AFTER_LOSS, /* the stream was not as the last call had left it, or may not be */
        APPEND_FAILED,       /* any of the batches may be stored all the same */
    } outcome;
    bool is_full;
    bool has_forgotten;    /* something that it had stored, though it has run all along */
    uint64_t stored_term;  /* if it was refused for its term */
    struct reader receipt; /* empty if there is none */
};

/* A call may take time. What it gives is valid until the next call of that function. */
struct replica_store {
    void *context;
    const char *name;       /* for messages */
    enum copy_store outlet; /* from which it is written */
    bool is_vouched_for;    /* a reader takes all of it, whatever table that has */
    bool ages;              /* it is not read if it is older than STORE_AGE_MAX */
    nanos send_every;       /* what a crash may lose, against the cost of waking */
    nanos heartbeat_every;

    /* Adds the batches, if any, and then, even if it is full, removes those before `keep_from`. */
    struct append_result (*append)(void *context, uint64_t term, const struct stored_batch *batches,
                                   size_t count, struct position keep_from, struct error *error);

    /* Up to BATCHES_PER_CALL that follow `after`. With `may_wait`, it waits briefly for one. */
    bool (*read)(void *context, struct position after, bool may_wait, struct stored_batch *batches,
                 size_t *count, struct error *error);

    /* The newest batch; its position is zero if there is none. */
    bool (*head)(void *context, struct stored_batch *head, struct error *error);

    /* Each of these may be NULL. */
    bool (*put_receipt)(void *context, struct reader receipt, struct error *error); /* it expires */
    bool (*is_starting)(void *context); /* that is why the last call failed */
    void (*clear)(void *context);
};

struct replica_host {
    void *context;
    struct copy_line *lines; /* by worker */
    unsigned workers;
    struct log log;
    const char *topic; /* with which its lines begin */
    void (*wake)(void *context, unsigned worker);
    uint64_t (*records)(void *context);
    nanos (*calendar)(void *context);

    /* Around the filling of the lines and `restore`, since two stores may be read at once. */
    void (*hold_lines)(void *context, bool held);

    struct table_version (*version)(void *context);
    struct table_version (*base_version)(void *context); /* with which it last began to serve */
    /* What has been read: the table's version now, or with `merged` one that it has taken in. */
    void (*note_version)(void *context, const struct table_version *read, bool merged);

    /* Whether `save` has anything new. It must say so before any worker can have seen that. */
    bool (*changed)(void *context);

    /* key_save, or key_save_changes if that `may_do` and does; and the rest. True for a key. */
    bool (*save)(void *context, struct archive *archive, bool may_do, nanos now);

    /*
     * key_open; if that succeeds, starts restoring the state, unless the instance serves. If the
     * state is `unrelated` to the one before and the epochs differ, or if they have been
     * renumbered, the lines' `recounts` must grow once every worker sees it. A batch that is no key
     * has been given the last one's legend, and its `peers` are for PEERS_CHANGES.
     */
    bool (*restore)(void *context, const struct batch *key, bool unrelated, enum drains_rule drains,
                    struct node_map *map, struct error *error);
    bool (*restored)(void *context); /* and seen by every worker */
};

/* How far an end has got. The times are those of its steps, and 0 for never. */
struct progress {
    struct replica_status status;
    struct position position;    /* the last that was written or read */
    nanos stored_at;             /* every change before this is in the store */
    nanos received_at;           /* and applied by the standby, whose table is whole */
    nanos caught_up_at;          /* all that the store then held has been applied here */
    struct retention *retention; /* of the same stream */
};

/* Keeps it for the status, and logs it unless it is there already. */
void progress_note_problem(struct progress *progress, const struct replica_host *host,
                           const char *format, ...) PRINTF_LIKE(3, 4);

/* For a new role: keeps the position and the counters. */
void progress_begin(struct progress *progress);
