/*
 * What the threads that copy the table, to Redis and to the disk, share with the rest: the workers'
 * lines, the coordinator's state, the blocked links, and the table's version. A gateway that has
 * either thread has this, as `gateway->copies`. It follows from the start.
 *
 * They read the coordinator's `peers` even during a freeze: write it under topology_seize.
 */
#pragma once

#include <pthread.h>

#include "gateway/daemon/log/logger.h"
#include "gateway/replica/ends.h"

struct gateway;

/* The coordinator's state on its way out or in. */
struct state_copy {
    pthread_mutex_t lock; /* held through each of the coordinator's turns */
    _Atomic uint64_t turns;

    /* The thread that reads a store may write the first four only while `incoming` is clear. */
    struct archive peers;
    enum peers_scope scope;
    bool unrelated, may_lift_drains;
    _Atomic bool incoming;

    /* The coordinator's own, within a turn. */
    bool restoring;
    uint32_t epoch;
    uint64_t digest;
};

struct copies {
    struct gateway *gateway;
    struct copy_line *lines; /* by worker */
    unsigned workers;
    pthread_mutex_t lines_lock; /* of the thread that fills them */
    struct state_copy state;
    _Atomic bool following;
    _Atomic uint64_t renumberings; /* of the epochs, after which every record is to be sent again */

    _Atomic bool blocked[NO_LINK]; /* see blocks.h */
    _Atomic uint64_t blocks_version;

    /* Under `lock`, which is never held for long. */
    pthread_mutex_t lock;
    struct table_version version, base; /* now, and before it last began to serve */
    nanos counted_at;                   /* up to which its time in service is counted */
    struct archive tags;                /* the active's verification tags, as last received */
};

/* Its life, on the main thread: before the coordinator and the workers start, and after their end.
 */
bool copies_create(struct gateway *gateway, struct error *error);
void copies_destroy(struct copies *copies);

/*
 * Before serving, and before a thaw: what a store still has unread is from then on only merged, as
 * hints, under what traffic teaches. Call it again if the term changes.
 */
void copies_serve(struct copies *copies, uint64_t term);

/* While it follows, the coordinator sends no reset and the workers evict nothing. */
void copies_follow(struct copies *copies);

/* Any thread but a worker. An instance that serves must ask several times a second. */
struct table_version copies_version(struct copies *copies);
void copies_note_version(struct copies *copies, const struct table_version *read, bool merged);

/* Around each of the coordinator's turns; both take NULL. False while it must decide nothing. */
bool copies_begin_turn(struct copies *copies, nanos now);
void copies_end_turn(struct copies *copies);

/* Has the workers count their associations anew, for epochs that are not those they counted by. */
void copies_recount(struct copies *copies);

/* Never 0 or 1. */
uint64_t copies_draw(void);
