/*
 * The stream in the state directory's segments. Each holds batches of consecutive sequences, each
 * after its length in 4 octets. They are read once, in order, and then written. All of these may
 * wait for the disk, and they are as in struct replica_store.
 */
#pragma once

#include <stdio.h>

#include "gateway/daemon/disk/syncer.h"
#include "gateway/replica/ends.h"

#define LENGTH_SIZE 4
#define UNSYNCED_MAX 2 /* segments: the last, and the one before */

struct segment_reader {
    FILE *file; /* NULL between segments */
    size_t index;
    struct position next;
    uint64_t left; /* octets */
};

void segment_reader_end(struct segment_reader *reader);

struct segments {
    struct directory directory;
    struct error damage; /* the first that reading has met, if any */

    struct segment_reader reader;
    struct archive read[BATCHES_PER_CALL], head;

    int file;     /* the last segment, while it is written; else -1 */
    int previous; /* the one before, until its sync begins; else -1 */
    off_t length;
    struct position next, keep_from;
    struct position sound_from; /* after a failed sync, where the next attempt begins; else 0 */
    bool is_unsynced, has_new_file;

    struct syncer syncer;
    bool is_syncing;    /* until the job's result has been taken */
    nanos longest_sync; /* since the caller last zeroed this */
    int failure;        /* the errno of a sync, which the next append reports */
    bool is_lost;       /* somebody has deleted a segment, likewise */
};

/* Returns 0, or an errno. `path` must outlive it. */
int segments_init(struct segments *segments, const char *path, struct network_name network);

/* It waits until all that was appended would outlast a power cut. */
void segments_close(struct segments *segments);

/* Higher than that of any segment that it has found. */
uint64_t segments_next_term(const struct segments *segments);

bool segments_read(struct segments *segments, struct stored_batch *batches, size_t *count,
                   struct error *error);
bool segments_head(struct segments *segments, struct stored_batch *head, struct error *error);
struct append_result segments_append(struct segments *segments, const struct stored_batch *batches,
                                     size_t count, struct position keep_from, struct error *error);

/*
 * Begins to sync what was appended, and looks for deleted segments. False, and no wait, if a sync
 * is under way.
 */
bool segments_sync(struct segments *segments);
