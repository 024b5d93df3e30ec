#include "gateway/daemon/errand.h"

#include <stdlib.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/rcu.h"

#define TIMEOUT (2 * SECOND)

/* Offline, since the errand may be waiting for a publication, and that for a grace period. */
static bool wait_until_idle(const struct worker *worker, struct error *error)
{
    rcu_offline();
    nanos deadline = clock_now() + TIMEOUT;
    while (worker->errand.stage != ERRAND_NONE && clock_now() <= deadline)
        usleep(20);
    rcu_online();
    return worker->errand.stage == ERRAND_NONE ||
           error_set(error,
                     "worker %u has not answered in time, and may still act on this; "
                     "check that its core is not starved",
                     worker->index);
}

void *errand_prepare(struct worker *worker, size_t size, struct error *error)
{
    struct errand *errand = &worker->errand;
    if (!wait_until_idle(worker, error)) /* one that timed out before */
        return NULL;
    if (errand->data && size <= errand->data_size)
        return errand->data;
    free(errand->data);
    errand->data_size = size;
    errand->data = malloc(size);
    if (errand->data) /* so that the worker does not wait for the pages */
        explicit_bzero(errand->data, size);
    else
        error_set(error, "out of memory");
    return errand->data;
}

bool errand_run(struct worker *worker, errand_task *task, struct error *error)
{
    worker->errand.task = task;
    worker->errand.stage = ERRAND_ASKED;
    network_wake(worker->gateway->network, worker->index);
    return wait_until_idle(worker, error);
}

bool errand_step(struct worker *worker)
{
    struct errand *errand = &worker->errand;
    bool asked = errand->stage == ERRAND_ASKED;
    if (UNLIKELY(asked)) {
        errand->task(worker, errand->data);
        errand->reports = worker->reports;
        errand->stage = ERRAND_PUBLISHING;
    }
    if (UNLIKELY(errand->stage == ERRAND_PUBLISHING) &&
        worker->view->reports[worker->index] >= errand->reports)
        errand->stage = ERRAND_NONE;
    return asked;
}
