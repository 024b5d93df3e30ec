/* The calls of other threads. */
#include "gateway/daemon/replication/state.h"

#include <inttypes.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/condition.h"
#include "gateway/daemon/replication/blocks.h"

#define STOP_LIMIT (2 * SECOND)

/* With `lock` held. */
static void call(struct replicator *replicator)
{
    replicator->called = true;
    pthread_cond_signal(&replicator->wanted);
}

static void wish_for(struct replicator *replicator, uint64_t term)
{
    pthread_mutex_lock(&replicator->lock);
    replicator->wish = (struct wish){replicator->wish.number + 1, term};
    bool store_up = replicator->shown.status.store_up;
    progress_begin(&replicator->shown);
    replicator->shown.status.store_up = store_up;
    call(replicator);
    pthread_mutex_unlock(&replicator->lock);
}

void replicator_lead(struct replicator *replicator, uint64_t term)
{
    struct gateway *gateway = replicator->gateway;
    bool begins = gateway->copies->following;
    copies_serve(gateway->copies, term);
    if (begins)
        blocks_apply(gateway);
    wish_for(replicator, max_u64(term, 1));
}

void replicator_follow(struct replicator *replicator)
{
    copies_follow(replicator->gateway->copies);
    wish_for(replicator, 0);
}

typedef bool hope(const struct replica_status *status);

static bool has_store(const struct replica_status *status)
{
    return status->store_up || status->loading;
}

static bool has_standby(const struct replica_status *status)
{
    return status->store_up && status->standby_seen;
}

/* Until a time in `shown` has reached the present. Gives the status at the end too. */
static bool await(struct replicator *replicator, const nanos *reached, hope *is_hopeful,
                  nanos limit, struct replica_status *status)
{
    nanos start = clock_now();
    pthread_mutex_lock(&replicator->lock);
    replicator->waiters++;
    call(replicator);
    while (*reached < start && is_hopeful(&replicator->shown.status) &&
           condition_wait(&replicator->advanced, &replicator->lock, start + limit))
        continue;
    replicator->waiters--;
    bool done = *reached >= start;
    *status = replicator->shown.status;
    pthread_mutex_unlock(&replicator->lock);
    return done;
}

bool replicator_catch_up(struct replicator *replicator, nanos limit)
{
    struct replica_status status;
    return replicator->gateway->copies->following &&
           await(replicator, &replicator->shown.caught_up_at, has_store, limit, &status);
}

bool replicator_flush(struct replicator *replicator, enum flush_depth depth, nanos limit,
                      struct error *error)
{
    if (replicator->gateway->copies->following)
        return error_set(error, "this instance is not the active");
    struct progress *shown = &replicator->shown;
    struct replica_status status;
    bool to_store = depth == FLUSH_TO_STORE;
    if (await(replicator, to_store ? &shown->stored_at : &shown->received_at,
              to_store ? has_store : has_standby, limit, &status))
        return true;
    if (*status.problem)
        return error_set(error, "%s", status.problem);
    if (!to_store && !status.standby_seen)
        return error_set(error, "no standby is reading from Redis");
    return error_set(error, "%s did not have every change within %" PRIu64 " ms",
                     to_store ? "Redis" : "the standby", limit / MILLISECOND);
}

struct replica_status replicator_status(struct replicator *replicator)
{
    pthread_mutex_lock(&replicator->lock);
    struct replica_status status = replicator->shown.status;
    pthread_mutex_unlock(&replicator->lock);
    struct table_version version = copies_version(replicator->gateway->copies);
    status.served = version.spell.served;
    status.term = max_u64(status.term, version.term);
    status.complete |= version.spell.served > 0;
    return status;
}

struct archive replicator_take_tags(struct replicator *replicator)
{
    struct copies *copies = replicator->gateway->copies;
    pthread_mutex_lock(&copies->lock);
    struct archive tags = copies->tags;
    copies->tags = (struct archive){0};
    pthread_mutex_unlock(&copies->lock);
    return tags;
}

struct replicator *replicator_create(struct gateway *gateway, struct error *error)
{
    error_set(error, "out of memory for replication: give the gateway more, or fewer workers");
    struct replicator *replicator = zeroed_lines(sizeof *replicator);
    if (!replicator)
        return NULL;
    replicator->gateway = gateway;
    replicator->shown.status.loading = true;
    replicator->wish.number = 1;
    condition_init(&replicator->wanted);
    condition_init(&replicator->advanced);
    pthread_mutex_init(&replicator->lock, NULL);
    if (!copy_host_init(&replicator->host, gateway->copies, COPY_TO_REDIS) ||
        !(replicator->store = store_open(&gateway->config->ha.redis, error))) {
        replicator_destroy(replicator);
        return NULL;
    }
    stream_open(&replicator->stream, gateway, replicator->store, STREAM_OF_ACTIVE);
    stream_open(&replicator->offer, gateway, replicator->store, STREAM_OFFERED);
    replication_init(&replicator->replication, &replicator->host.calls, &replicator->stream.calls,
                     &replicator->offer.calls, copies_draw());
    return replicator;
}

bool replicator_start(struct replicator *replicator, struct error *error)
{
    if (!replicator)
        return true;
    int failure = pthread_create(&replicator->thread, NULL, replicator_run, replicator);
    if (failure)
        return error_set(error, "cannot start the replicator: %s", strerror(failure));
    replicator->running = true;
    pthread_setname_np(replicator->thread, "replicator");
    return true;
}

void replicator_prepare_stop(struct replicator *replicator)
{
    struct error error;
    if (replicator && replicator->running)
        replicator_flush(replicator, FLUSH_TO_STORE, STOP_LIMIT, &error);
}

void replicator_stop(struct replicator *replicator)
{
    if (!replicator || !replicator->running)
        return;
    struct error error;
    if (!replicator->gateway->copies->following &&
        !replicator_flush(replicator, FLUSH_TO_STORE, STOP_LIMIT, &error))
        log_line(&log_to_stderr, LOG_LEVEL_WARNING,
                 "replication: a restart may not find the whole table: %s", error.text);
    pthread_mutex_lock(&replicator->lock);
    replicator->stopping = true;
    call(replicator);
    pthread_mutex_unlock(&replicator->lock);
    replicator_print_log(replicator); /* what the interruption adds is not worth a line */
    store_interrupt(replicator->store);
    pthread_join(replicator->thread, NULL);
    replicator->running = false;
}

void replicator_destroy(struct replicator *replicator)
{
    if (!replicator)
        return;
    stream_close(&replicator->stream);
    stream_close(&replicator->offer);
    store_close(replicator->store);
    log_queue_destroy(&replicator->host.log);
    pthread_cond_destroy(&replicator->wanted);
    pthread_cond_destroy(&replicator->advanced);
    pthread_mutex_destroy(&replicator->lock);
    free(replicator);
}

void replicator_print_log(struct replicator *replicator)
{
    if (replicator && replicator->running)
        log_queue_print(&replicator->host.log);
}
