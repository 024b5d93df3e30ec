/* The replicator's own thread, which steps whichever end it has been asked to be. */
#include "gateway/daemon/replication/state.h"

#include <errno.h>
#include <sys/random.h>

#include "dataplane/io/clock.h"

bool replicator_wait(struct replicator *replicator, pthread_cond_t *condition, nanos until)
{
    struct timespec time = {(time_t)(until / SECOND), (long)(until % SECOND)};
    return pthread_cond_timedwait(condition, &replicator->lock, &time) != ETIMEDOUT;
}

static uint64_t draw_lineage(void)
{
    uint64_t lineage;
    if (getrandom(&lineage, sizeof lineage, 0) != sizeof lineage)
        lineage = mix64(clock_now());
    return lineage | 1;
}

static void end_role(struct replicator *replicator)
{
    leader_destroy(replicator->leader);
    follower_destroy(replicator->follower);
    replicator->leader = NULL;
    replicator->follower = NULL;
}

static void grant(struct replicator *replicator, struct wish wish)
{
    const struct replica_store *store = &replicator->stream.calls;
    end_role(replicator);
    if (wish.term)
        replicator->leader = leader_create(store, &replicator->host, &replicator->progress,
                                           wish.term, draw_lineage());
    else
        replicator->follower = follower_create(store, &replicator->host, &replicator->progress);
    if (replicator->leader || replicator->follower)
        replicator->granted = wish.number;
}

/* Nodes may have come that records were loaded without, and ids may have changed hands. */
static void follow_reload(struct replicator *replicator)
{
    topology_hold(replicator->gateway);
    uint64_t reloads = replicator->gateway->reloads;
    topology_release(replicator->gateway);
    if (reloads != replicator->reloads)
        follower_distrust(replicator->follower);
    replicator->reloads = reloads;
}

/* Returns when the next is due. */
static nanos take_turn(struct replicator *replicator, struct wish wish, bool hurry)
{
    nanos due;
    if (replicator->follower)
        follow_reload(replicator);
    if (replicator->follower && wish.term &&
        !follower_merge(replicator->follower, clock_now(), &due))
        return due;
    if (wish.number != replicator->granted)
        grant(replicator, wish);
    if (replicator->leader)
        return leader_step(replicator->leader, hurry, clock_now());
    if (replicator->follower)
        return follower_step(replicator->follower, hurry, clock_now());
    progress_begin(&replicator->progress);
    progress_note_problem(&replicator->progress, &replicator->host.log, "out of memory");
    return clock_now() + SECOND;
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
        nanos due = take_turn(replicator, wish, hurry);
        pthread_mutex_lock(&replicator->lock);
        if (wish.number == replicator->wish.number)
            replicator->shown = replicator->progress;
        pthread_cond_broadcast(&replicator->advanced);
        if (!replicator->called && due > clock_now())
            replicator_wait(replicator, &replicator->wanted, due);
    }
    pthread_mutex_unlock(&replicator->lock);
    end_role(replicator);
    return NULL;
}
