#include "gateway/daemon/replication/copies.h"

#include <sys/random.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/gateway.h"

/* In entries of 16 octets, for each worker. The first bridges a quarter of a second at full rate.
 */
#define JOURNAL_OUT_SIZE (1 << 18)
#define JOURNAL_IN_SIZE (1 << 15)

#define PAUSE (500 * MILLISECOND) /* a longer gap between two counts is no time in service */

bool copies_create(struct gateway *gateway, struct error *error)
{
    const struct config *config = gateway->config;
    if (!config->ha.on && !config->state_directory)
        return true;
    error_set(error,
              "out of memory for the table's copies: give the gateway more, or fewer workers");
    struct copies *copies = gateway->copies = calloc(1, sizeof *copies);
    if (!copies)
        return false;
    copies->gateway = gateway;
    copies->following = true;
    copies->version.network = network_name(gateway->topology);
    pthread_mutex_init(&copies->lock, NULL);
    pthread_mutex_init(&copies->lines_lock, NULL);
    pthread_mutex_init(&copies->state.lock, NULL);
    copies->lines = zeroed_lines(gateway->topology->workers * sizeof *copies->lines);
    if (!copies->lines)
        return false;
    copies->workers = gateway->topology->workers;
    const size_t sizes[COPY_STORES] = {[COPY_TO_REDIS] = config->ha.on ? JOURNAL_OUT_SIZE : 0,
                                       [COPY_TO_DISK] =
                                           config->state_directory ? JOURNAL_OUT_SIZE : 0};
    for (unsigned i = 0; i < copies->workers; i++) {
        if (!copy_line_init(&copies->lines[i], sizes, JOURNAL_IN_SIZE))
            return false;
        copies->lines[i].following = true;
        partitions_connect(subscribers_share(gateway->subscribers, i), &copies->lines[i]);
    }
    return true;
}

void copies_destroy(struct copies *copies)
{
    if (!copies)
        return;
    for (unsigned i = 0; i < copies->workers; i++)
        copy_line_destroy(&copies->lines[i]);
    free(copies->lines);
    archive_free(&copies->state.peers);
    archive_free(&copies->tags);
    pthread_mutex_destroy(&copies->lock);
    pthread_mutex_destroy(&copies->lines_lock);
    pthread_mutex_destroy(&copies->state.lock);
    free(copies);
}

uint64_t copies_draw(void)
{
    uint64_t drawn;
    if (getrandom(&drawn, sizeof drawn, 0) != sizeof drawn)
        drawn = mix64(clock_now());
    return drawn | 2;
}

/* With `lock` held. */
static void count_service(struct copies *copies)
{
    nanos now = clock_now();
    if (!copies->following) {
        copies->version.spell.served += min_u64(now - copies->counted_at, PAUSE);
        copies->version.date = clock_calendar();
    }
    copies->counted_at = now;
}

static void set_following(struct copies *copies, bool following)
{
    copies->following = following;
    for (unsigned i = 0; i < copies->workers; i++) {
        copies->lines[i].following = following;
        network_wake(copies->gateway->network, i);
    }
    coordinator_wake(&copies->gateway->coordinator);
}

void copies_serve(struct copies *copies, uint64_t term)
{
    uint64_t spell = copies_draw();
    pthread_mutex_lock(&copies->lock);
    count_service(copies);
    if (copies->following) {
        copies->base = copies->version;
        version_begin_spell(&copies->version, spell);
    }
    copies->version.term = max_u64(copies->version.term, term);
    set_following(copies, false);
    pthread_mutex_unlock(&copies->lock);
}

void copies_follow(struct copies *copies)
{
    pthread_mutex_lock(&copies->lock);
    count_service(copies);
    set_following(copies, true);
    pthread_mutex_unlock(&copies->lock);
}

struct table_version copies_version(struct copies *copies)
{
    pthread_mutex_lock(&copies->lock);
    count_service(copies);
    struct table_version version = copies->version;
    pthread_mutex_unlock(&copies->lock);
    return version;
}

void copies_note_version(struct copies *copies, const struct table_version *read, bool merged)
{
    pthread_mutex_lock(&copies->lock);
    if (merged || !copies->following)
        version_take_in(&copies->version, read);
    else
        copies->version = *read;
    pthread_mutex_unlock(&copies->lock);
}

void copies_recount(struct copies *copies)
{
    for (unsigned i = 0; i < copies->workers; i++) {
        copies->lines[i].recounts++;
        network_wake(copies->gateway->network, i);
    }
}

static uint64_t epochs_digest(const struct gateway *gateway)
{
    return key_epochs_digest(gateway->topology, coordinator_view(&gateway->coordinator));
}

bool copies_begin_turn(struct copies *copies, nanos now)
{
    if (!copies)
        return true;
    struct gateway *gateway = copies->gateway;
    struct state_copy *state = &copies->state;
    pthread_mutex_lock(&state->lock);
    state->turns++;
    if (!copies->following) {
        if (!state->incoming)
            return true;
        peers_merge_drains(gateway->coordinator.peers, archive_reader(&state->peers),
                           state->may_lift_drains);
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
    if (!peers_restore(gateway->coordinator.peers, state->scope, archive_reader(&state->peers), now,
                       &error)) {
        struct log log = log_queue_sink(&gateway->coordinator_log);
        log_line(&log, LOG_LEVEL_ERROR, "replication: %s", error.text);
    }
    return false;
}

void copies_end_turn(struct copies *copies)
{
    if (!copies)
        return;
    struct state_copy *state = &copies->state;
    if (state->restoring) {
        const struct gateway *gateway = copies->gateway;
        bool renumbered = coordinator_view(&gateway->coordinator)->epoch < state->epoch;
        if (renumbered || (state->unrelated && state->digest != epochs_digest(gateway)))
            copies_recount(copies);
        state->restoring = false;
        state->incoming = false;
    }
    pthread_mutex_unlock(&state->lock);
}
