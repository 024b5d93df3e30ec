/* Work that the main thread has a worker do between two bursts, since only it may touch that. */
#pragma once

#include <stdatomic.h>

#include "dataplane/base/error.h"

struct worker;

/* It must be short: traffic waits for it. */
typedef void errand_task(struct worker *worker, void *data);

struct errand {
    _Atomic enum {
        ERRAND_NONE,
        ERRAND_ASKED,
        ERRAND_PUBLISHING
    } stage;
    errand_task *task;
    void *data; /* kept here, because a worker may get to an errand after its asker has given up */
    size_t data_size;
    uint64_t reports; /* that must be published before it is done */
};

/* For the main thread, RCU-online. Both wait offline, so a view does not outlast them. */

/* Room for the task's arguments and results, valid until the next call. It is not cleared. */
void *errand_prepare(struct worker *worker, size_t size, struct error *error);

/* Waits until the task is done and what it reported has been published, but for at most 2 s. */
bool errand_run(struct worker *worker, errand_task *task, struct error *error);

/* For the worker, each turn. Returns whether it ran a task. */
bool errand_step(struct worker *worker);
