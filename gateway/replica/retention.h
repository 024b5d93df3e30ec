/*
 * How long the stream is. Snapshots rotate at the pace at which it is written, and it is trimmed to
 * a key batch behind the oldest, so its length follows the number of records and not the traffic.
 */
#pragma once

#include "gateway/subscriber/copying.h"

#define RETENTION_MARKS 4096

/* Of one lineage. Zeroed is its start. */
struct retention {
    uint64_t records, key_size; /* the latest; the caller sets `records` */
    uint64_t octets;            /* written so far */
    uint64_t key_octets;        /* at the last key batch that is a mark */
    uint64_t paced_octets;      /* that have been turned into snapshots */

    /* By partition, the sequence at which a snapshot began: the latest, and the latest to end. */
    uint64_t begun[PARTITION_COUNT], kept[PARTITION_COUNT];
    uint64_t needed; /* the least of `kept`, when it was last confirmed */

    struct retention_mark {
        uint64_t sequence, octets;
    } marks[RETENTION_MARKS]; /* a ring of the key batches that it may be trimmed to */
    uint64_t first_mark, end_mark;
};

bool retention_wants_key(const struct retention *retention);

/* Of a batch that is being made. */
void retention_take_marker(struct retention *retention, struct journal_marker marker,
                           uint64_t sequence);

/* Of one that is stored. `key_size` is what it has beside its entries if it is a key, else 0. */
void retention_take_batch(struct retention *retention, uint64_t sequence, size_t size,
                          size_t key_size);

/* The markers that have been taken since the last of these two calls are stored, or may not be. */
void retention_confirm(struct retention *retention);
void retention_retract(struct retention *retention);

/* How many more partitions are due a snapshot. */
uint64_t retention_rotate(struct retention *retention);

/* The sequence to keep from, or 0 for all. A reader's `unread` is spared as far as there is room.
 */
uint64_t retention_keep_from(struct retention *retention, uint64_t unread);
