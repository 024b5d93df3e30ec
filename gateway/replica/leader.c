/* The leader's requests to the store, and its repairs. */
#include <inttypes.h>

#include "gateway/replica/leader_state.h"

/* So that changes leave room for snapshots in the journals. */
#define BUSY_EVERY (5 * MILLISECOND)
#define HURRY_EVERY (300 * MICROSECOND)
#define REPAIR_PAUSE_MIN (500 * MILLISECOND)
#define REPAIR_PAUSE_MAX (60 * SECOND)

/* A store that cannot keep the table is not sent it again and again. */
#define LOSSES_FORGIVEN 3
#define LOSS_PAUSE_MIN (500 * MILLISECOND)
#define LOSS_PAUSE_MAX (30 * SECOND)
#define LOSSES_END_AFTER MINUTE

static void order_workers(struct leader *leader, uint64_t repair)
{
    unsigned workers = leader->host->workers;
    for (unsigned i = 0, first = 0, end = 0; i < workers; i++, first = end) {
        while (end < PARTITION_COUNT && partition_worker(end, workers) == i)
            end++;
        outlet_of(leader, i)->repair_from =
            retention_oldest(leader->progress->retention, first, end);
        outlet_of(leader, i)->repair = repair;
        leader->host->wake(leader->host->context, i);
    }
}

static void start_repair(struct leader *leader)
{
    leader->coverage = (struct coverage){0};
    leader->wants_key = leader->begins_repair = true;
    leader->repair = mix64(leader->repair + leader->lineage) | 1;
    order_workers(leader, leader->repair);
}

/* Skipping a sequence tells any reader that something is missing. */
static void note_break(struct leader *leader)
{
    leader->progress->status.repairs++;
    leader->progress->position.sequence++;
    leader->coverage = (struct coverage){0};
    leader->awaited = 0;
}

static void discard_journals(const struct leader *leader)
{
    for (unsigned i = 0; i < leader->host->workers; i++) {
        struct journal *journal = &outlet_of(leader, i)->journal;
        journal_release(journal, journal_count(journal));
    }
}

/* Returns whether there is more to trim. */
static bool plan_trim(struct leader *leader, bool is_full)
{
    struct progress *progress = leader->progress;
    struct position unread = {0}, before = leader->keep_from;
    if (leader->receipt.lineage == leader->lineage)
        unread = (struct position){progress->position.term, leader->receipt.sequence + 1};
    leader->keep_from = retention_keep_from(
        progress->retention, progress->status.standby_seen ? &unread : NULL, is_full);
    return position_before(before, leader->keep_from);
}

static struct append_result append(struct leader *leader, size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++)
        if (leader->archives[i].failed) {
            error_set(error, "out of memory");
            return (struct append_result){.outcome = APPEND_FAILED};
        }
    return leader->store->append(leader->store->context, leader->progress->position.term,
                                 leader->batches, count, leader->keep_from, error);
}

/* Returns for how long the store is to be left alone. */
static nanos count_loss(struct leader *leader)
{
    leader->losses = leader->now < leader->lost_at + LOSSES_END_AFTER ? leader->losses + 1 : 1;
    leader->lost_at = leader->now;
    if (leader->losses <= LOSSES_FORGIVEN)
        return 0;
    leader->is_blamed = true;
    return min_u64(LOSS_PAUSE_MIN << min_u64(leader->losses - LOSSES_FORGIVEN - 1, 16),
                   LOSS_PAUSE_MAX);
}

static void stop_reporting(struct leader *leader, nanos pause)
{
    struct replica_status *status = &leader->progress->status;
    status->store_up = status->synced = status->standby_seen = false;
    leader->retry_at = leader->now + max_u64(pause, STORE_RETRY_AFTER);
    if (leader->broken)
        return;
    leader->broken = true;
    retention_retract(leader->progress->retention);
    note_break(leader);
    order_workers(leader, 0);
}

static void explain_losses(struct leader *leader)
{
    uint64_t needed = (retention_longest(leader->progress->retention) >> 20) + 1;
    if (leader->store->outlet == COPY_TO_DISK)
        progress_note_problem(leader->progress, leader->host,
                              "something keeps deleting the files of %s", leader->store->name);
    else
        progress_note_problem(leader->progress, leader->host,
                              "Redis keeps losing the table, as when it evicts keys: set its "
                              "maxmemory-policy to noeviction, and leave this pair %" PRIu64
                              " MiB of its maxmemory",
                              needed);
}

static void take_failure(struct leader *leader, struct append_result result, const char *cause)
{
    struct replica_status *status = &leader->progress->status;
    status->fenced_by =
        result.stored_term > leader->progress->position.term ? result.stored_term : 0;
    status->term = max_u64(status->term, result.stored_term);
    bool is_loss = !leader->broken && (result.is_full || result.has_forgotten);
    nanos pause = is_loss ? count_loss(leader) : 0;
    if (pause && result.has_forgotten)
        explain_losses(leader);
    else
        progress_note_problem(leader->progress, leader->host, "cannot write to %s: %s",
                              leader->store->name, cause);
    stop_reporting(leader, pause);
    plan_trim(leader, result.is_full);
}

static void take_success(struct leader *leader, struct append_result result, size_t count)
{
    struct replica_status *status = &leader->progress->status;
    for (size_t i = 0; i < count; i++) {
        size_t size = leader->archives[i].length;
        retention_take_batch(leader->progress->retention, leader->batches[i].position, size,
                             i ? 0 : leader->key_size, leader->batches[i].is_mark);
        status->batches++;
        status->octets += size;
    }
    retention_confirm(leader->progress->retention);

    /* The loss of what came before a lineage's first call is no break in it. */
    bool lost = result.outcome == APPENDED_AFTER_LOSS && status->store_up;
    nanos pause = lost && result.has_forgotten ? count_loss(leader) : 0;
    if (pause) {
        explain_losses(leader);
        stop_reporting(leader, pause);
        return;
    }
    if (lost)
        note_break(leader);
    if (lost || leader->broken) {
        log_line(&leader->host->log, LOG_LEVEL_INFO, "%s: %s %s: sending the table again",
                 leader->host->topic, leader->store->name,
                 lost ? "may have lost part of the stream" : "takes writes");
        discard_journals(leader);
        start_repair(leader);
        if (!leader->is_blamed)
            status->problem[0] = '\0';
    }
    leader->broken = false;
    status->store_up = true;
    status->fenced_by = 0;
}

static void rotate(struct leader *leader)
{
    uint64_t due = retention_rotate(leader->progress->retention, leader->now);
    for (unsigned i = 0; due && i < leader->host->workers; i++) {
        outlet_of(leader, i)->rotation += due;
        leader->host->wake(leader->host->context, i);
    }
}

static nanos lag_behind(const struct leader *leader, uint64_t sequence)
{
    uint64_t last = leader->progress->position.sequence;
    if (sequence >= last)
        return 0;
    uint64_t oldest = last - min_u64(last - sequence - 1, SEND_TIMES - 1);
    nanos sent_at = leader->sent_at[oldest % SEND_TIMES];
    return sent_at ? leader->now - sent_at : 0;
}

/* The standby has read all that should have made it whole, and is not. */
static void repair_for_standby(struct leader *leader)
{
    if (leader->now < leader->may_repair_at)
        return;
    leader->repair_pause =
        min_u64(max_u64(2 * leader->repair_pause, REPAIR_PAUSE_MIN), REPAIR_PAUSE_MAX);
    leader->may_repair_at = leader->now + leader->repair_pause;
    leader->progress->status.repairs++;
    log_line(&leader->host->log, LOG_LEVEL_INFO,
             "replication: the standby lacks part of the table: sending it again");
    start_repair(leader);
}

static void take_receipt(struct leader *leader, struct reader octets, bool whole)
{
    struct progress *progress = leader->progress;
    struct replica_status *status = &progress->status;
    struct receipt *receipt = &leader->receipt;
    struct error error;
    bool had_old_reader = status->standby_seen && !receipt->reads_changes;
    status->standby_seen = reader_left(&octets) && receipt_read(receipt, octets, &error);
    if (reader_left(&octets) && !status->standby_seen)
        progress_note_problem(progress, leader->host, "the standby's receipt is refused: %s",
                              error.text);
    if (status->standby_seen && !had_old_reader && !receipt->reads_changes) {
        start_repair(leader); /* it has skipped the changes that were sent so far */
        whole = false;
    }
    bool ours = status->standby_seen && receipt->lineage == leader->lineage;
    leader->is_offered = ours && receipt->holding == HOLDS_OFFER;
    bool past_repair = ours && whole && receipt->sequence >= leader->whole_from;
    status->lag = ours ? lag_behind(leader, receipt->sequence) : 0;
    status->synced = past_repair && receipt->holding == HOLDS_ALL && status->lag < SYNCED_LAG_MAX;
    if (past_repair && receipt->holding == HOLDS_PART)
        repair_for_standby(leader);
    if (past_repair && receipt->holding == HOLDS_WHAT_FITS)
        progress_note_problem(progress, leader->host,
                              "the standby lacks nodes that subscribers are on: see its log");
    if (!status->synced)
        return;
    status->problem[0] = '\0';
    leader->may_repair_at = leader->repair_pause = 0;
    if (leader->awaited && receipt->sequence >= leader->awaited) {
        progress->received_at = leader->awaited_at;
        leader->awaited = 0;
    }
}

/* In this order: what is counted here was stamped under a state that `changed` then knows of. */
static size_t count_waiting(struct leader *leader, bool *intact)
{
    struct retention *retention = leader->progress->retention;
    size_t total = 0;
    *intact = true;
    for (unsigned i = 0; i < leader->host->workers; i++) {
        const struct copy_outlet *outlet = outlet_of(leader, i);
        *intact &= outlet->intact == leader->repair;
        total += leader->waiting[i] = leader->broken ? 0 : journal_count(&outlet->journal);
    }
    retention->records = leader->host->records(leader->host->context);
    leader->has_changes |= leader->host->changed(leader->host->context);
    leader->wants_key |= retention_wants_mark(retention, leader->now);
    return total;
}

nanos leader_step(struct leader *leader, bool hurry, nanos now)
{
    struct progress *progress = leader->progress;
    if (now < leader->retry_at)
        return leader->retry_at;
    leader->now = now;
    rotate(leader);
    /* So that a clean stop leaves a stream in which commit 9b15dde finds the latest state. */
    leader->wants_key |= hurry && leader->sent_changes;
    bool intact, more = false;
    bool is_busy = count_waiting(leader, &intact);
    bool has_news = is_busy || leader->wants_key || leader->has_changes || leader->broken ||
                    now >= leader->heartbeat_at || leader->told_synced != progress->status.synced;
    if (!plan_trim(leader, false) && !has_news && !hurry)
        return now + leader->store->send_every;

    struct error error;
    size_t count = has_news ? leader_make_batches(leader, &more) : 0;
    struct append_result result = append(leader, count, &error);
    if (result.outcome == APPEND_FAILED)
        take_failure(leader, result, error.text);
    else
        take_success(leader, result, count);
    if (leader->broken)
        return leader->retry_at;
    bool whole = intact && coverage_is_whole(&leader->coverage);
    if (whole && !more)
        progress->stored_at = now;
    if (whole && leader->is_blamed) {
        progress->status.problem[0] = '\0';
        leader->is_blamed = false;
    }
    if (whole && !more && (!leader->awaited || leader->awaited == progress->position.sequence)) {
        leader->awaited = progress->position.sequence;
        leader->awaited_at = now;
    }
    take_receipt(leader, result.receipt, whole);
    if (more || leader->told_synced != progress->status.synced)
        return now;
    return now + (hurry ? HURRY_EVERY : is_busy ? BUSY_EVERY : leader->store->send_every);
}

bool leader_is_offered(const struct leader *leader)
{
    return leader->is_offered;
}

struct leader *leader_create(const struct replica_store *store, const struct replica_host *host,
                             struct progress *progress, uint64_t term, uint64_t lineage)
{
    struct leader *leader = calloc(1, sizeof *leader);
    if (!leader)
        return NULL;
    leader->store = store;
    leader->host = host;
    leader->progress = progress;
    leader->lineage = lineage;
    progress_begin(progress);
    progress->position.term = term;
    progress->status.term = max_u64(progress->status.term, term);
    retention_begin_writing(progress->retention,
                            (struct position){term, progress->position.sequence + 1});
    discard_journals(leader);
    start_repair(leader);
    return leader;
}

void leader_destroy(struct leader *leader)
{
    if (!leader)
        return;
    order_workers(leader, 0);
    for (size_t i = 0; i < BATCHES_PER_CALL; i++)
        archive_free(&leader->archives[i]);
    free(leader);
}
