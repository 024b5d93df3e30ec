#include "gateway/replica/leader.h"

#include "gateway/replica/coverage.h"
#include "gateway/replica/retention.h"

#define SEND_EVERY (5 * MILLISECOND) /* what a crash may lose, against the cost of waking */
#define HURRY_EVERY (300 * MICROSECOND)
#define REPAIR_PAUSE_MIN (500 * MILLISECOND)
#define REPAIR_PAUSE_MAX (60 * SECOND)
#define SEND_TIMES 4096

struct leader {
    const struct replica_store *store;
    const struct replica_host *host;
    struct progress *progress;
    uint64_t lineage;
    nanos now;

    bool broken;    /* the last append failed, and the workers report nothing */
    bool wants_key; /* whatever else says so */
    bool told_synced;
    nanos retry_at, heartbeat_at;

    uint64_t repair;
    struct coverage coverage;
    uint64_t whole_from; /* the sequence that last made it whole */
    nanos may_repair_at, repair_pause;
    struct retention retention;

    struct receipt receipt;
    nanos sent_at[SEND_TIMES]; /* by sequence */
    uint64_t awaited;          /* the sequence that was the last at `awaited_at`; 0 for none */
    nanos awaited_at;

    size_t waiting[PLAN_WORKERS_MAX]; /* entries that the state of this step covers */
    unsigned turn;                    /* the worker to take from */
    struct archive archives[BATCHES_PER_CALL];
    struct stored_batch batches[BATCHES_PER_CALL];
    size_t key_size; /* of the first of them, or 0 */
};

static void order_workers(struct leader *leader, uint64_t repair)
{
    for (unsigned i = 0; i < leader->host->workers; i++) {
        leader->host->lines[i].repair = repair;
        leader->host->wake(leader->host->context, i);
    }
}

static void start_repair(struct leader *leader)
{
    leader->coverage = (struct coverage){0};
    leader->wants_key = true;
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

static void discard_journals(const struct replica_host *host)
{
    for (unsigned i = 0; i < host->workers; i++)
        journal_release(&host->lines[i].out, journal_count(&host->lines[i].out));
}

static void note_markers(struct leader *leader, const struct journal_entry *entries, size_t count)
{
    uint64_t sequence = leader->progress->position.sequence;
    for (size_t i = 0; i < count; i++) {
        if (LIKELY(entries[i].imsi))
            continue;
        retention_take_marker(&leader->retention, marker_unpack(entries[i]), sequence);
        if (coverage_take(&leader->coverage, marker_unpack(entries[i])))
            leader->whole_from = sequence;
    }
}

/* Returns whether any are left. */
static bool take_entries(struct leader *leader, struct archive *archive)
{
    size_t section = archive_begin(archive, SECTION_ENTRIES), room = BATCH_ENTRIES_MAX, left = 0;
    unsigned workers = leader->host->workers, first = leader->turn++;
    for (unsigned i = 0; i < workers; i++) {
        unsigned worker = (first + i) % workers;
        struct journal *journal = &leader->host->lines[worker].out;
        while (room && leader->waiting[worker]) {
            const struct journal_entry *entries;
            size_t count =
                min_u64(journal_peek(journal, &entries), min_u64(room, leader->waiting[worker]));
            batch_put_entries(archive, entries, count);
            note_markers(leader, entries, count);
            journal_release(journal, count);
            leader->waiting[worker] -= count;
            room -= count;
        }
        left += leader->waiting[worker];
    }
    batch_end_entries(archive, section);
    return left;
}

/* Returns how many, at least one. */
static size_t make_batches(struct leader *leader, bool *more)
{
    struct progress *progress = leader->progress;
    size_t count = 0;
    do {
        struct archive *archive = &leader->archives[count];
        progress->position.sequence++;
        batch_begin(archive, &(struct batch_header){leader->lineage, progress->position,
                                                    progress->status.synced});
        if (!count && leader->wants_key)
            leader->host->save(leader->host->context, archive, leader->now);
        if (!count)
            leader->key_size = leader->wants_key ? archive->length : 0;
        *more = take_entries(leader, archive);
        batch_end(archive);
        leader->batches[count] = (struct stored_batch){progress->position, archive_reader(archive)};
        leader->sent_at[progress->position.sequence % SEND_TIMES] = leader->now;
    } while (++count < BATCHES_PER_CALL && *more);
    leader->wants_key = false;
    leader->told_synced = progress->status.synced;
    leader->heartbeat_at = leader->now + HEARTBEAT_EVERY;
    return count;
}

static struct append_result append(struct leader *leader, size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++)
        if (leader->archives[i].failed) {
            error_set(error, "out of memory");
            return (struct append_result){.outcome = APPEND_FAILED};
        }
    uint64_t term = leader->progress->position.term, unread = UINT64_MAX;
    if (leader->progress->status.standby_seen)
        unread = leader->receipt.lineage == leader->lineage ? leader->receipt.sequence + 1 : 0;
    uint64_t keep = retention_keep_from(&leader->retention, unread);
    return leader->store->append(leader->store->context, term, leader->batches, count,
                                 (struct position){keep ? term : 0, keep}, error);
}

static void take_failure(struct leader *leader, struct append_result result, const char *cause)
{
    struct replica_status *status = &leader->progress->status;
    status->store_up = status->synced = status->standby_seen = false;
    status->fenced_by =
        result.stored_term > leader->progress->position.term ? result.stored_term : 0;
    status->term = max_u64(status->term, result.stored_term);
    progress_note_problem(leader->progress, &leader->host->log, "cannot write to Redis: %s", cause);
    leader->retry_at = leader->now + STORE_RETRY_AFTER;
    leader->wants_key = true;
    if (leader->broken)
        return;
    leader->broken = true;
    retention_retract(&leader->retention);
    note_break(leader);
    order_workers(leader, 0);
}

static void take_success(struct leader *leader, struct append_result result, size_t count)
{
    struct replica_status *status = &leader->progress->status;
    for (size_t i = 0; i < count; i++) {
        size_t size = leader->archives[i].length;
        retention_take_batch(&leader->retention, leader->batches[i].position.sequence, size,
                             i ? 0 : leader->key_size);
        status->batches++;
        status->octets += size;
    }
    retention_confirm(&leader->retention);
    uint64_t due = retention_rotate(&leader->retention);
    for (unsigned i = 0; due && i < leader->host->workers; i++)
        leader->host->lines[i].rotation += due;

    /* The loss of what came before a lineage's first call is no break in it. */
    bool lost = result.outcome == APPENDED_AFTER_LOSS && status->store_up;
    if (lost)
        note_break(leader);
    if (lost || leader->broken) {
        log_line(&leader->host->log, LOG_LEVEL_INFO,
                 "replication: Redis %s: sending the table again",
                 lost ? "may have lost part of the stream" : "takes writes");
        discard_journals(leader->host);
        start_repair(leader);
        status->problem[0] = '\0';
    }
    leader->broken = false;
    status->store_up = true;
    status->fenced_by = 0;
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
    status->standby_seen = reader_left(&octets) && receipt_read(receipt, octets, &error);
    if (reader_left(&octets) && !status->standby_seen)
        progress_note_problem(progress, &leader->host->log, "the standby's receipt is refused: %s",
                              error.text);
    bool ours = status->standby_seen && receipt->lineage == leader->lineage;
    bool past_repair = ours && whole && receipt->sequence >= leader->whole_from;
    status->lag = ours ? lag_behind(leader, receipt->sequence) : 0;
    status->synced = past_repair && receipt->holding == HOLDS_ALL && status->lag < SYNCED_LAG_MAX;
    if (past_repair && receipt->holding == HOLDS_PART)
        repair_for_standby(leader);
    if (past_repair && receipt->holding == HOLDS_WHAT_FITS)
        progress_note_problem(progress, &leader->host->log,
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
    size_t total = 0;
    *intact = true;
    for (unsigned i = 0; i < leader->host->workers; i++) {
        const struct copy_line *line = &leader->host->lines[i];
        *intact &= line->intact == leader->repair;
        total += leader->waiting[i] = leader->broken ? 0 : journal_count(&line->out);
    }
    leader->retention.records = leader->host->records(leader->host->context);
    leader->wants_key |= leader->host->changed(leader->host->context);
    leader->wants_key |= retention_wants_key(&leader->retention);
    return total;
}

nanos leader_step(struct leader *leader, bool hurry, nanos now)
{
    struct progress *progress = leader->progress;
    if (now < leader->retry_at)
        return leader->retry_at;
    leader->now = now;
    bool intact, more = false;
    bool has_news = count_waiting(leader, &intact) || leader->wants_key ||
                    now >= leader->heartbeat_at || leader->told_synced != progress->status.synced;
    if (!has_news && !hurry)
        return now + SEND_EVERY;

    struct error error;
    size_t count = has_news ? make_batches(leader, &more) : 0;
    struct append_result result = append(leader, count, &error);
    if (result.outcome == APPEND_FAILED) {
        take_failure(leader, result, error.text);
        return leader->retry_at;
    }
    take_success(leader, result, count);
    bool whole = intact && coverage_is_whole(&leader->coverage);
    if (whole && !more)
        progress->stored_at = now;
    if (whole && !more && (!leader->awaited || leader->awaited == progress->position.sequence)) {
        leader->awaited = progress->position.sequence;
        leader->awaited_at = now;
    }
    take_receipt(leader, result.receipt, whole);
    if (more || leader->told_synced != progress->status.synced)
        return now;
    return now + (hurry ? HURRY_EVERY : SEND_EVERY);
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
    discard_journals(host);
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
