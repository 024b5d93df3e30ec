/*
 * How long the stream is. Snapshots rotate at the pace at which it is written, and it is trimmed to
 * a key batch behind the oldest, so its length follows the number of records and not the traffic.
 *
 * An instance keeps this for what it reads and what it writes alike. A repair can then begin with
 * the oldest snapshot, whoever wrote that, so repairs that are cut short do not pile up.
 */
#pragma once

#include "gateway/replica/position.h"
#include "gateway/subscriber/copying.h"

#define RETENTION_MARKS 4096

/* Zeroed, it knows of no stream. */
struct retention {
    uint64_t records, key_size; /* the latest; the caller sets `records` */
    uint64_t octets;            /* read and written so far */
    uint64_t key_octets;        /* at the last mark */
    uint64_t paced_octets;      /* that have been turned into snapshots */

    /* By partition, where a snapshot began: the latest, the latest to end, and to be confirmed. */
    struct position begun[PARTITION_COUNT], ended[PARTITION_COUNT], kept[PARTITION_COUNT];
    bool has_ended;         /* any, since the last confirmation */
    struct position needed; /* the least of `kept` */

    struct retention_mark {
        struct position position;
        uint64_t octets;
    } marks[RETENTION_MARKS]; /* a ring of the key batches that it may be trimmed to */
    uint64_t first_mark, end_mark;
    bool has_overflowed; /* and been trimmed past `needed` */

    /* A record that is removed must leave the store too, so the stream is hurried past a mark. */
    bool has_removal; /* since that mark */
    struct position purge_mark;
    nanos purge_at, hurried_at;
};

/* Whether the next batch is to be a mark. */
bool retention_wants_mark(const struct retention *retention, nanos now);

/* Of a batch that is being made or read. */
void retention_take_marker(struct retention *retention, struct journal_marker marker,
                           struct position position);

/* Of one that is stored. `key_size` is what it has beside its entries if it is a key, else 0. */
void retention_take_batch(struct retention *retention, struct position position, size_t size,
                          size_t key_size, bool is_mark);

/* A batch is missing, so no snapshot that is under way will be whole. */
void retention_take_gap(struct retention *retention);

/* For a mark that is being made, before its entries are taken. */
void retention_begin_mark(struct retention *retention, struct position position, nanos now);

/* The markers that have been taken since the last of these two calls are stored, or may not be. */
void retention_confirm(struct retention *retention);
void retention_retract(struct retention *retention);

/* A writer begins there. What is at or after that place, the store will remove. */
void retention_begin_writing(struct retention *retention, struct position position);

/* Of the partitions from `first` to before `end`, the one at which a repair is to begin. */
unsigned retention_oldest(const struct retention *retention, unsigned first, unsigned end);

/* How many more partitions are due a snapshot. */
uint64_t retention_rotate(struct retention *retention, nanos now);

/*
 * Where to keep from; zero for all. A reader's `unread`, which may be NULL, is spared as far as
 * there is room, and a store that `is_full` has none.
 */
struct position retention_keep_from(struct retention *retention, const struct position *unread,
                                    bool is_full);

/* The most octets that the stream may take, for advice. */
uint64_t retention_longest(const struct retention *retention);
