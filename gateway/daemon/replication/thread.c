/* The replicator's own thread, which steps whichever end it has been asked to be. */
#include "gateway/daemon/replication/state.h"

#include "dataplane/io/clock.h"
#include "gateway/daemon/condition.h"

/* Nodes may have come that records were loaded without, and ids may have changed hands. */
static void follow_reload(struct replicator *replicator)
{
    topology_hold(replicator->gateway);
    uint64_t reloads = replicator->gateway->reloads;
    topology_release(replicator->gateway);
    if (reloads != replicator->reloads)
        replication_distrust(&replicator->replication);
    replicator->reloads = reloads;
}

void *replicator_run(void *argument)
{
    struct replicator *replicator = argument;
    pthread_mutex_lock(&replicator->lock);
    while (!replicator->stopping) {
        struct wish wish = replicator->wish;
        bool hurry = replicator->waiters;
        replicator->called = false;
        pthread_mutex_unlock(&replicator->lock);
        follow_reload(replicator);
        nanos due = replication_step(&replicator->replication, wish, hurry, clock_now());
        pthread_mutex_lock(&replicator->lock);
        if (wish.number == replicator->wish.number)
            replicator->shown = replicator->replication.stream.progress;
        pthread_cond_broadcast(&replicator->advanced);
        if (!replicator->called && due > clock_now())
            condition_wait(&replicator->wanted, &replicator->lock, due);
    }
    pthread_mutex_unlock(&replicator->lock);
    replication_end(&replicator->replication);
    return NULL;
}
