/*
 * A thread that syncs segments and deletes old ones, a job at a time. Even on a sound disk either
 * can take longer than a busy worker's queue lasts, so the writing must go on meanwhile.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "gateway/daemon/disk/directory.h"

#define EXPIRED_PER_JOB 64

/* Its descriptors and its directory must stay open until it is done. */
struct sync_job {
    int previous, last; /* segments, or -1 */
    bool has_new_file;
    struct position expired[EXPIRED_PER_JOB]; /* deleted only if all the rest has been synced */
    size_t expired_count;

    int failure; /* an errno */
    nanos took;
};

struct syncer {
    const struct directory *directory;
    struct sync_job job;      /* the thread's while it is busy */
    _Atomic nanos busy_since; /* or 0; any thread may read it */

    pthread_t thread;
    bool is_stopping;
    pthread_mutex_t lock;
    pthread_cond_t changed;
};

/* Returns 0, or an errno. */
int syncer_start(struct syncer *syncer, const struct directory *directory);

/* Both need it to be idle. */
void syncer_begin(struct syncer *syncer, const struct sync_job *job);
void syncer_stop(struct syncer *syncer);

void syncer_wait(struct syncer *syncer);
