/*
 * Stopping the gateway at an instant when no message is on its way between two threads, so that
 * the main thread may save, replace or rebuild what the workers and the coordinator own.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "dataplane/base/error.h"
#include "dataplane/base/plan.h"

struct gateway;

#define FREEZE_COORDINATOR PLAN_WORKERS_MAX /* its seat; a worker's is its index */

struct freezer {
    _Atomic uint32_t call; /* a futex: a round's number and what is asked; 0 lets all run */
    uint32_t rounds;
    nanos parked_at;
    _Atomic uint32_t answers[PLAN_WORKERS_MAX + 1]; /* by seat: the last call that it has heard */
    pthread_rwlock_t topology_lock;
};

void freezer_init(struct freezer *freezer);
void freezer_destroy(struct freezer *freezer);

/* The main thread, RCU-offline. */

/*
 * Parks the workers and the coordinator, and then takes their turns for them, without input, until
 * every mailbox, inlet and order is empty and each worker has adopted a view of all that happened.
 * A message is then with a transport's driver, or held by a link layer or a partition. Until the
 * thaw nothing is read or sent, no timer runs, and the caller may call whatever those threads may,
 * but for errand_run and coordinator_command, which would wait for them.
 *
 * On failure, which takes at most 4 s, it is not frozen. A thread that already hangs is found out
 * before any other is stopped.
 */
bool gateway_freeze(struct gateway *gateway, struct error *error);

/* While frozen: drains again, and so publishes and adopts whatever the caller has changed. */
bool gateway_settle(struct gateway *gateway, struct error *error);

/* Does nothing unless it is frozen. */
void gateway_thaw(struct gateway *gateway);

bool gateway_is_frozen(const struct gateway *gateway);

/* The workers and the coordinator, between two turns. */

static inline bool freezer_calls(const struct freezer *freezer)
{
    return atomic_load_explicit(&freezer->call, memory_order_relaxed);
}

/* RCU-offline. Returns at the thaw, if the call is to park. */
void freezer_answer(struct freezer *freezer, unsigned seat);

/*
 * Any other thread. A freeze does not stop it, but a reload replaces gateway->config, the topology,
 * the views and the subscribers' counts. So it reads these, and the subscribers, only between the
 * two calls below, and keeps no pointer into them afterwards. Hold while RCU-offline and go online
 * inside. Do not nest, and wait for nothing meanwhile: not for Redis, a worker or the main thread.
 * gateway->reloads, read inside, tells whether what it copied earlier is still current.
 *
 * Whatever the main thread or a worker owns learns of a reload by a call in reload/followers.c.
 */
void topology_hold(struct gateway *gateway);
void topology_release(struct gateway *gateway);

/* For a reload: keeps those threads out until topology_release. It waits for at most 2 s. */
bool topology_seize(struct gateway *gateway, struct error *error);
