/* What the two ends of replication need of the gateway, and the coordinator's side of that. */
#include "gateway/daemon/replication/state.h"

#include "dataplane/io/service.h"

static void lock_state(struct replicator *replicator)
{
    topology_hold(replicator->gateway);
    pthread_mutex_lock(&replicator->state.lock);
}

static void unlock_state(struct replicator *replicator)
{
    pthread_mutex_unlock(&replicator->state.lock);
    topology_release(replicator->gateway);
}

static void wake(void *context, unsigned worker)
{
    const struct replicator *replicator = context;
    network_wake(replicator->gateway->network, worker);
}

static uint64_t records(void *context)
{
    const struct replicator *replicator = context;
    topology_hold(replicator->gateway);
    uint64_t count = subscribers_records(replicator->gateway->subscribers);
    topology_release(replicator->gateway);
    return count;
}

/* A turn is counted before it publishes, and under the lock its view cannot be reclaimed. */
static bool changed(void *context)
{
    struct replicator *replicator = context;
    struct state_copy *state = &replicator->state;
    if (network_tags_version(replicator->gateway->network) != state->tags_version)
        return true;
    if (state->turns == state->seen_turns)
        return false;
    lock_state(replicator);
    bool differs =
        coordinator_view(&replicator->gateway->coordinator)->version != state->view_version;
    if (!differs)
        state->seen_turns = state->turns;
    unlock_state(replicator);
    return differs;
}

static void save(void *context, struct archive *archive, nanos now)
{
    struct replicator *replicator = context;
    const struct gateway *gateway = replicator->gateway;
    lock_state(replicator);
    replicator->state.view_version = coordinator_view(&gateway->coordinator)->version;
    key_save(gateway->topology, gateway->coordinator.peers, archive, now);
    unlock_state(replicator);

    replicator->state.tags_version = network_tags_version(gateway->network);
    size_t section = archive_begin(archive, SECTION_TAGS);
    network_save_tags(gateway->network, archive);
    archive_end(archive, section);
}

static bool keep(struct archive *archive, struct reader octets)
{
    archive_free(archive);
    archive_octets(archive, octets.at, reader_left(&octets));
    return !archive->failed;
}

static bool restore(void *context, const struct batch *key, bool unrelated, struct node_map *map,
                    struct error *error)
{
    struct replicator *replicator = context;
    const struct gateway *gateway = replicator->gateway;
    lock_state(replicator);
    bool good = key_open(gateway->topology, gateway->coordinator.peers, key, map, error);
    unlock_state(replicator);
    if (!good)
        return false;
    if (!keep(&replicator->state.peers, key->peers))
        return error_set(error, "out of memory");
    pthread_mutex_lock(&replicator->lock);
    if (!keep(&replicator->tags, key->tags))
        archive_free(&replicator->tags);
    pthread_mutex_unlock(&replicator->lock);
    replicator->state.unrelated = unrelated;
    replicator->state.incoming = true;
    coordinator_wake(&gateway->coordinator);
    return true;
}

static bool restored(void *context)
{
    const struct replicator *replicator = context;
    if (!replicator->state.incoming)
        return true;
    coordinator_wake(&replicator->gateway->coordinator); /* it may have been frozen the last time */
    return false;
}

void replicator_set_up_host(struct replicator *replicator)
{
    struct replica_host *host = &replicator->host;
    host->context = replicator;
    host->log = log_queue_sink(&replicator->log);
    host->wake = wake;
    host->records = records;
    host->changed = changed;
    host->save = save;
    host->restore = restore;
    host->restored = restored;
}

static uint64_t epochs_digest(const struct gateway *gateway)
{
    return key_epochs_digest(gateway->topology, coordinator_view(&gateway->coordinator));
}

bool replicator_begin_turn(struct replicator *replicator, nanos now)
{
    if (!replicator)
        return true;
    struct gateway *gateway = replicator->gateway;
    struct state_copy *state = &replicator->state;
    pthread_mutex_lock(&state->lock);
    state->turns++;
    if (!replicator->following) {
        if (!state->incoming)
            return true;
        peers_merge_drains(gateway->coordinator.peers, archive_reader(&state->peers));
        state->incoming = false;
        return true;
    }
    /* In a freeze, a switchover may have restored what is newer. */
    state->restoring = state->incoming && !freezer_calls(&gateway->freezer);
    if (!state->restoring)
        return false;
    state->epoch = coordinator_view(&gateway->coordinator)->epoch;
    state->digest = state->unrelated ? epochs_digest(gateway) : 0;
    struct error error;
    if (!peers_restore(gateway->coordinator.peers, PEERS_LASTING, archive_reader(&state->peers),
                       now, &error)) {
        struct log log = log_queue_sink(&gateway->coordinator_log);
        log_line(&log, LOG_LEVEL_ERROR, "replication: %s", error.text);
    }
    return false;
}

void replicator_end_turn(struct replicator *replicator)
{
    if (!replicator)
        return;
    struct state_copy *state = &replicator->state;
    if (state->restoring) {
        const struct gateway *gateway = replicator->gateway;
        bool renumbered = coordinator_view(&gateway->coordinator)->epoch < state->epoch;
        bool recount = renumbered || (state->unrelated && state->digest != epochs_digest(gateway));
        for (unsigned i = 0; recount && i < replicator->host.workers; i++) {
            replicator->host.lines[i].recounts++;
            wake(replicator, i);
        }
        state->restoring = false;
        state->incoming = false;
    }
    pthread_mutex_unlock(&state->lock);
}
