/* The calls of other threads. */
#include "gateway/daemon/replication/state.h"

#include <inttypes.h>

#include "dataplane/io/clock.h"

/* In entries of 16 octets, for each worker. The first bridges a quarter of a second at full rate.
 */
#define JOURNAL_OUT_SIZE (1 << 18)
#define JOURNAL_IN_SIZE (1 << 15)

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
    replicator->following = !term;
    for (unsigned i = 0; i < replicator->host.workers; i++) {
        replicator->host.lines[i].following = !term;
        replicator->host.wake(replicator, i);
    }
    bool store_up = replicator->shown.status.store_up;
    progress_begin(&replicator->shown);
    replicator->shown.status.store_up = store_up;
    call(replicator);
    pthread_mutex_unlock(&replicator->lock);
    coordinator_wake(&replicator->gateway->coordinator);
}

void replicator_lead(struct replicator *replicator, uint64_t term)
{
    wish_for(replicator, max_u64(term, 1));
}

void replicator_follow(struct replicator *replicator)
{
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
           replicator_wait(replicator, &replicator->advanced, start + limit))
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
    return replicator->following &&
           await(replicator, &replicator->shown.caught_up_at, has_store, limit, &status);
}

bool replicator_flush(struct replicator *replicator, enum flush_depth depth, nanos limit,
                      struct error *error)
{
    if (replicator->following)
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
    return status;
}

struct archive replicator_take_tags(struct replicator *replicator)
{
    pthread_mutex_lock(&replicator->lock);
    struct archive tags = replicator->tags;
    replicator->tags = (struct archive){0};
    pthread_mutex_unlock(&replicator->lock);
    return tags;
}

static void init_locks(struct replicator *replicator)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&replicator->wanted, &attributes);
    pthread_cond_init(&replicator->advanced, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&replicator->lock, NULL);
    pthread_mutex_init(&replicator->state.lock, NULL);
}

static bool make_lines(struct replicator *replicator)
{
    struct replica_host *host = &replicator->host;
    unsigned workers = replicator->gateway->topology->workers;
    host->lines = zeroed_lines(workers * sizeof *host->lines);
    if (!host->lines)
        return false;
    host->workers = workers;
    for (unsigned i = 0; i < workers; i++) {
        if (!copy_line_init(&host->lines[i], JOURNAL_OUT_SIZE, JOURNAL_IN_SIZE))
            return false;
        host->lines[i].following = true;
    }
    return true;
}

struct replicator *replicator_create(struct gateway *gateway, struct error *error)
{
    error_set(error, "out of memory for replication: give the gateway more, or fewer workers");
    struct replicator *replicator = zeroed_lines(sizeof *replicator);
    if (!replicator)
        return NULL;
    replicator->gateway = gateway;
    replicator->following = replicator->shown.status.loading = true;
    replicator->wish.number = 1;
    init_locks(replicator);
    if (!log_queue_init(&replicator->log, gateway->log_bell) || !make_lines(replicator) ||
        !stream_open(&replicator->stream, &gateway->config->ha, error)) {
        replicator_destroy(replicator);
        return NULL;
    }
    replicator_set_up_host(replicator);
    for (unsigned i = 0; i < replicator->host.workers; i++)
        partitions_connect(subscribers_share(gateway->subscribers, i), &replicator->host.lines[i]);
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
    if (!replicator->following && !replicator_flush(replicator, FLUSH_TO_STORE, STOP_LIMIT, &error))
        log_line(&log_to_stderr, LOG_LEVEL_WARNING,
                 "replication: a restart may not find the whole table: %s", error.text);
    pthread_mutex_lock(&replicator->lock);
    replicator->stopping = true;
    call(replicator);
    pthread_mutex_unlock(&replicator->lock);
    replicator_print_log(replicator); /* what the interruption adds is not worth a line */
    store_interrupt(replicator->stream.store);
    pthread_join(replicator->thread, NULL);
    replicator->running = false;
}

void replicator_destroy(struct replicator *replicator)
{
    if (!replicator)
        return;
    stream_close(&replicator->stream);
    for (unsigned i = 0; i < replicator->host.workers; i++)
        copy_line_destroy(&replicator->host.lines[i]);
    free(replicator->host.lines);
    log_queue_destroy(&replicator->log);
    archive_free(&replicator->state.peers);
    archive_free(&replicator->tags);
    pthread_cond_destroy(&replicator->wanted);
    pthread_cond_destroy(&replicator->advanced);
    pthread_mutex_destroy(&replicator->lock);
    pthread_mutex_destroy(&replicator->state.lock);
    free(replicator);
}

void replicator_print_log(struct replicator *replicator)
{
    if (replicator && replicator->running)
        log_queue_print(&replicator->log);
}
