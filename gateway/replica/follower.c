#include "gateway/replica/follower.h"

#include <inttypes.h>

#include "gateway/replica/coverage.h"
#include "gateway/replica/selection.h"

#define WAIT_FOR_WORKERS (200 * MICROSECOND)
#define LOOK_BACK_AFTER (500 * MILLISECOND) /* of silence */
#define WAIT_FOR_START (30 * SECOND)        /* of the store, with no table to serve meanwhile */

struct follower {
    const struct replica_store *store;
    const struct replica_host *host;
    struct progress *progress;
    nanos now, retry_at;
    nanos began_at; /* to wait for the store to start */

    struct stored_batch fetched[BATCHES_PER_CALL];
    size_t fetched_count, next;
    nanos fetched_at;
    bool at_end;                  /* the stream had no more at that time */
    bool has_loaded;              /* or at any time before */
    struct batch_entries entries; /* of the open batch, still to be dealt out */

    bool merging; /* its instance serves */

    struct selection selection;
    bool has_used;      /* a batch, since it last told the host its version */
    bool has_passed;    /* over one that it is to merge if it comes to serve */
    bool holds_back;    /* the active's table lacks part of this one, so it replaces nothing */
    uint64_t offered_to; /* the lineage that has been offered it */

    uint64_t lineage;    /* of the last batch */
    bool has_key;        /* since the last break */
    struct archive legend; /* of that key */
    struct node_map map;
    struct coverage coverage;
    bool lacks_nodes; /* that a record has named since the last break */
    uint64_t no_room;

    bool told_synced;
    nanos heard_at; /* a batch that was new since the end had been reached */
    nanos look_back_at, receipt_at;
    struct position last_head;
    struct receipt receipt; /* the last that was sent */
    struct archive archive;
};

#define NOTE_PROBLEM(follower, ...) \
    progress_note_problem((follower)->progress, (follower)->host, __VA_ARGS__)

void follower_distrust(struct follower *follower)
{
    for (unsigned i = 0; follower->coverage.whole && !follower->lacks_nodes && i < PARTITION_COUNT; i++)
        if (follower->coverage.partitions[i] == COVER_WHOLE)
            selection_take_snapshot(&follower->selection, i);
    follower->progress->status.repairs += follower->has_key;
    follower->progress->status.synced = follower->progress->status.complete = false;
    follower->coverage = (struct coverage){0};
    follower->has_key = follower->lacks_nodes = false;
    follower->entries.rest.at = follower->entries.rest.end;
}

static bool workers_are_done(const struct follower *follower)
{
    for (unsigned i = 0; i < follower->host->workers; i++)
        if (journal_count(&follower->host->lines[i].in))
            return false;
    return true;
}

static node_id map_node(struct follower *follower, const node_id *ours, node_id theirs)
{
    if (LIKELY(ours[theirs] != NODE_UNKNOWN))
        return ours[theirs];
    follower->lacks_nodes = true;
    return NO_NODE;
}

/* False if its worker has no room yet. */
static bool deal(struct follower *follower, struct journal_entry entry)
{
    struct journal_marker marker = marker_unpack(entry);
    unsigned partition = entry.imsi ? partition_of(mix64(entry.imsi)) : marker.partition;
    struct journal *journal =
        &follower->host->lines[partition_worker(partition, follower->host->workers)].in;
    if (LIKELY(entry.imsi)) {
        struct record record = record_unpack(entry.word);
        record.sgsn = map_node(follower, follower->map.sgsns, record.sgsn);
        record.vlr = map_node(follower, follower->map.vlrs, record.vlr);
        return journal_put(journal, (struct journal_entry){entry.imsi, record_pack(record)});
    }
    if (!journal_room(journal))
        return false;
    retention_take_marker(follower->progress->retention, marker, follower->progress->position);
    if (marker.kind == MARKER_END && follower->coverage.partitions[partition] != COVER_DIRTY)
        selection_take_snapshot(&follower->selection, partition);
    /* A second beginning, after a snapshot that was given up, has to reach the worker too. */
    bool matters = coverage_take(&follower->coverage, marker) ||
                   follower->coverage.partitions[partition] == COVER_FILLING;
    return !matters || marker.kind == MARKER_DIRTY || journal_put(journal, entry);
}

static bool deal_entries(struct follower *follower)
{
    struct journal_entry entry;
    for (struct batch_entries rest = follower->entries; batch_next_entry(&rest, &entry);
         follower->entries = rest)
        if (!deal(follower, entry))
            return false;
    return true;
}

static void refuse(struct follower *follower, struct position position, const char *cause)
{
    bool is_news = !strstr(follower->progress->status.problem, cause);
    follower->progress->status.refused++;
    if (is_news)
        NOTE_PROBLEM(follower, "batch %" PRIu64 "-%" PRIu64 " is refused: %s", position.term,
                     position.sequence, cause);
    follower_distrust(follower);
}

static bool take_key(struct follower *follower, const struct batch *key, struct error *error)
{
    const struct replica_host *host = follower->host;
    struct archive *legend = &follower->legend;
    bool had_them_all = !*follower->map.first_unknown;
    /* The host notices a renumbering itself, but not a removed node taking its epochs along. */
    bool unrelated = !follower->has_key || legend->length != reader_left(&key->legend) ||
                     memcmp(legend->octets, key->legend.at, legend->length) != 0;
    archive_free(legend);
    archive_octets(legend, key->legend.at, reader_left(&key->legend));
    if (legend->failed)
        return error_set(error, "out of memory");
    if (!host->restore(host->context, key, unrelated, &follower->map, error))
        return false;
    if (*follower->map.first_unknown && had_them_all)
        log_line(&host->log, LOG_LEVEL_WARNING,
                 "%s: node %s of the stream is not in this instance's configuration, or "
                 "has the other role", host->topic,
                 follower->map.first_unknown);
    if (follower->lacks_nodes && !*follower->map.first_unknown)
        follower_distrust(follower);
    follower->has_key = true;
    return true;
}

static bool take_changes(struct follower *follower, struct batch batch, struct error *error)
{
    struct archive state = {0};
    batch.legend = archive_reader(&follower->legend);
    peers_add_legend(batch.changes, batch.legend, &state);
    batch.peers = archive_reader(&state);
    bool taken = state.failed ? error_set(error, "out of memory")
                              : follower->host->restore(follower->host->context, &batch, false,
                                                        &follower->map, error);
    archive_free(&state);
    return taken;
}

static bool take_state(struct follower *follower, const struct batch *batch, struct error *error)
{
    if (batch->is_key)
        return take_key(follower, batch, error);
    return !follower->has_key || !reader_left(&batch->changes) ||
           take_changes(follower, *batch, error);
}

/* For when all entries so far have been dealt out. */
static void note_version(struct follower *follower)
{
    if (!follower->has_used)
        return;
    follower->has_used = false;
    const struct replica_host *host = follower->host;
    struct table_version *own = &follower->selection.own;
    bool lacks_some = follower->lacks_nodes && !follower->store->is_vouched_for;
    if (lacks_some)
        selection_doubt(&follower->selection);
    bool is_whole = coverage_is_whole(&follower->coverage) && !lacks_some;
    struct table_version read = selection_result(&follower->selection, is_whole);
    if (!follower->merging) {
        if (read.spell && !(is_whole && follower->has_loaded))
            read.served = max_u64(read.served, own->served);
        read.date = follower->has_loaded || !read.date ? host->calendar(host->context)
                                                       : max_u64(read.date, own->date);
        *own = read;
    }
    host->note_version(host->context, &read, follower->merging);
}

/* Its snapshots count for the stream's length all the same. */
static void pass_over(struct follower *follower, struct batch *batch, enum batch_use use)
{
    follower_distrust(follower);
    for (struct journal_entry entry; batch_next_entry(&batch->entries, &entry);)
        if (!entry.imsi)
            retention_take_marker(follower->progress->retention, marker_unpack(entry),
                                  batch->header.position);
    follower->has_passed |= use == USE_TO_MERGE;
    if (use == USE_FOREIGN) {
        follower->lineage = 0;
        NOTE_PROBLEM(follower,
                     "the table in %s is of network %s, and this is %s: give each network its own "
                     "ha.prefix",
                     follower->store->name, batch->version.network.text,
                     follower->selection.own.network.text);
    } else if (follower->has_loaded && !follower->merging) {
        follower->holds_back = !version_continues(&batch->version, &follower->selection.own);
    }
}

static void note_length(struct follower *follower, const struct batch *batch, size_t size)
{
    struct retention *retention = follower->progress->retention;
    size_t key_size = reader_left(&batch->legend) + reader_left(&batch->peers);
    retention->records = follower->host->records(follower->host->context);
    retention_confirm(retention);
    retention_take_batch(retention, batch->header.position, size, batch->is_key ? key_size : 0,
                         batch->is_key && retention_wants_mark(retention, follower->now));
}

static bool use_batch(struct follower *follower, struct batch *batch, struct error *error)
{
    bool is_live = follower->has_loaded && !follower->merging;
    enum batch_use use = selection_judge(&follower->selection, batch, is_live);
    if (use != USE_FOREIGN)
        follower->progress->status.term =
            max_u64(follower->progress->status.term, batch->header.position.term);
    if (use != USE_TO_REPLACE && !(use == USE_TO_MERGE && follower->merging)) {
        pass_over(follower, batch, use);
        return true;
    }
    follower->holds_back = false;
    if (!take_state(follower, batch, error))
        return false;
    if (!follower->has_key)
        return true;
    selection_take_batch(&follower->selection, batch, use);
    follower->has_used = true;
    follower->entries = batch->entries;
    return true;
}

/* False if it has to wait: records of one lineage must not meet the epochs of another. */
static bool open_batch(struct follower *follower, const struct stored_batch *stored)
{
    struct progress *progress = follower->progress;
    struct position position = stored->position, last = progress->position;
    struct batch batch;
    struct error error;
    bool good = batch_open(&batch, stored->octets, &error);
    if (good && batch.header.lineage != follower->lineage && !workers_are_done(follower))
        return false;
    progress->position = position;
    progress->status.batches++;
    progress->status.octets += reader_left(&stored->octets);
    if (good && (batch.header.position.term != position.term ||
                 batch.header.position.sequence != position.sequence))
        good = error_set(&error, "it is corrupt: it belongs elsewhere in the stream");
    if (good) {
        note_version(follower);
        if (batch.header.lineage != follower->lineage || position.sequence != last.sequence + 1)
            follower_distrust(follower);
        follower->lineage = batch.header.lineage;
        follower->told_synced = batch.header.standby_synced;
        note_length(follower, &batch, reader_left(&stored->octets));
    }
    if (!good || !use_batch(follower, &batch, &error))
        refuse(follower, position, error.text);
    return true;
}

static void mind_room(struct follower *follower)
{
    uint64_t no_room = 0;
    for (unsigned i = 0; i < follower->host->workers; i++)
        no_room += counter_read(&follower->host->lines[i].no_room);
    if (no_room != follower->no_room) {
        follower->no_room = no_room;
        NOTE_PROBLEM(follower, "there is no room for all of the subscribers: raise "
                               "gateway.max_subscribers, or give the gateway more memory");
        follower_distrust(follower);
        selection_doubt(&follower->selection);
    }
}

/* Returns whether all that was fetched has been applied. */
static bool apply_fetched(struct follower *follower)
{
    const struct replica_host *host = follower->host;
    bool dealt;
    while ((dealt = host->restored(host->context) && deal_entries(follower)) &&
           follower->next < follower->fetched_count &&
           (dealt = open_batch(follower, &follower->fetched[follower->next])))
        follower->next++;
    for (unsigned i = 0; i < host->workers; i++)
        if (journal_count(&host->lines[i].in))
            host->wake(host->context, i);
    if (!dealt || !workers_are_done(follower))
        return false;
    mind_room(follower);
    note_version(follower);
    retention_confirm(follower->progress->retention);
    return true;
}

static enum holding judge_holding(struct follower *follower)
{
    if (follower->holds_back) {
        NOTE_PROBLEM(follower, "the active lacks part of this instance's table, and is given it");
        return follower->offered_to == follower->lineage ? HOLDS_OFFER : HOLDS_PART_SO_FAR;
    }
    if (!coverage_is_whole(&follower->coverage))
        return follower->at_end ? HOLDS_PART : HOLDS_PART_SO_FAR;
    if (follower->lacks_nodes)
        NOTE_PROBLEM(follower,
                     "subscribers are on node %s, which this instance lacks: give both instances "
                     "the same nodes",
                     follower->map.first_unknown);
    return follower->lacks_nodes ? HOLDS_WHAT_FITS : HOLDS_ALL;
}

static bool send_receipt(struct follower *follower, struct error *error)
{
    struct receipt receipt = {follower->lineage, follower->progress->position.sequence,
                              judge_holding(follower), .reads_changes = true};
    follower->progress->status.complete = receipt.holding == HOLDS_ALL;
    bool same = receipt.sequence == follower->receipt.sequence &&
                receipt.holding == follower->receipt.holding;
    if (!follower->lineage || !follower->store->put_receipt || (same && follower->now < follower->receipt_at))
        return true;
    follower->receipt = receipt;
    follower->receipt_at = follower->now + HEARTBEAT_EVERY;
    receipt_write(&follower->archive, &receipt);
    if (follower->archive.failed)
        return error_set(error, "out of memory");
    return follower->store->put_receipt(follower->store->context,
                                        archive_reader(&follower->archive), error);
}

static void read_again(struct follower *follower, uint64_t term)
{
    follower->progress->position = (struct position){term, 0};
    follower->fetched_count = follower->next = 0;
    memset(follower->progress->retention, 0, sizeof *follower->progress->retention);
    follower_distrust(follower);
}

/*
 * Someone may be writing behind our position, if the terms began anew. An end that is behind and
 * stands still is only an old copy, which must not be applied over a newer table.
 */
static bool look_back(struct follower *follower, struct error *error)
{
    struct stored_batch newest;
    if (!follower->store->head(follower->store->context, &newest, error))
        return false;
    struct position head = newest.position, last = follower->last_head;
    follower->last_head = head;
    if (last.term && position_before(last, head) &&
        position_before(head, follower->progress->position))
        read_again(follower, head.term);
    return true;
}

static bool look_ahead(struct follower *follower, struct error *error)
{
    const struct replica_host *host = follower->host;
    struct stored_batch newest;
    struct batch head;
    if (!follower->store->head(follower->store->context, &newest, error))
        return false;
    bool is_sound = newest.position.sequence && batch_open(&head, newest.octets, error);
    nanos calendar = follower->store->ages ? host->calendar(host->context) : 0;
    if (!selection_begin(&follower->selection, is_sound ? &head : NULL, calendar))
        log_line(&host->log, LOG_LEVEL_WARNING,
                 "%s: the table in %s is not loaded: it was last written %" PRIu64
                 " hours ago, and the limit is %" PRIu64, host->topic,
                 follower->store->name, (calendar - head.version.date) / (60 * MINUTE),
                 STORE_AGE_MAX / (60 * MINUTE));
    return true;
}

static bool fetch(struct follower *follower, bool hurry, struct error *error)
{
    size_t count = 0;
    bool was_at_end = follower->at_end;
    follower->fetched_count = follower->next = 0;
    if (!follower->progress->position.sequence && !look_ahead(follower, error))
        return false;
    if (!follower->store->read(follower->store->context, follower->progress->position,
                               was_at_end && !hurry, follower->fetched, &count, error))
        return false;
    follower->fetched_count = count;
    follower->fetched_at = follower->now;
    follower->at_end = count < BATCHES_PER_CALL;
    follower->progress->status.loading = !follower->has_loaded && !follower->merging;
    if (count && follower->has_loaded)
        follower->heard_at = follower->now;
    if (count)
        follower->last_head = (struct position){0};
    else if (follower->now < follower->look_back_at || follower->merging)
        return true;
    follower->look_back_at = follower->now + LOOK_BACK_AFTER;
    return count || look_back(follower, error);
}

static void note_applied(struct follower *follower)
{
    struct progress *progress = follower->progress;
    if (!follower->at_end)
        return;
    progress->caught_up_at = follower->fetched_at;
    if (progress->status.loading && follower->selection.lineage)
        log_line(&follower->host->log, LOG_LEVEL_INFO,
                 "%s: loaded %" PRIu64 " subscribers from %s, which had %s", follower->host->topic,
                 follower->host->records(follower->host->context), follower->store->name,
                 coverage_is_whole(&follower->coverage) || follower->selection.oldest_snapshot
                     ? "a whole table" : "part of a table");
    progress->status.loading = false;
    follower->has_loaded = true;
}

static void judge_synced(struct follower *follower, bool applied)
{
    struct progress *progress = follower->progress;
    struct replica_status *status = &progress->status;
    nanos silence = follower->heard_at ? follower->now - follower->heard_at : 0;
    nanos behind = (applied && follower->at_end) || !progress->caught_up_at
                       ? 0
                       : follower->now - progress->caught_up_at;
    status->lag = max_u64(behind, silence > 2 * HEARTBEAT_EVERY ? silence : 0);
    status->complete &= coverage_is_whole(&follower->coverage);
    status->synced = status->complete && status->store_up && follower->told_synced &&
                     follower->heard_at && status->lag < SYNCED_LAG_MAX;
    if (status->synced)
        status->problem[0] = '\0';
}

static bool awaits_start(struct follower *follower)
{
    const struct replica_store *store = follower->store;
    bool waits = store->is_starting && store->is_starting(store->context) &&
                 !follower->has_loaded && !follower->selection.own.served;
    if (!waits)
        return false;
    follower->began_at = follower->began_at ?: follower->now;
    waits = follower->now < follower->began_at + WAIT_FOR_START;
    follower->progress->status.waits += waits;
    return waits;
}

nanos follower_step(struct follower *follower, bool hurry, nanos now)
{
    struct replica_status *status = &follower->progress->status;
    follower->now = now;
    bool applied = apply_fetched(follower);
    if (applied)
        note_applied(follower);
    if (applied && now >= follower->retry_at) {
        /* A Redis that is full takes no receipt, but can still be read. */
        struct error error;
        bool acknowledged = send_receipt(follower, &error);
        status->store_up = fetch(follower, hurry, &error);
        if (!status->store_up || !acknowledged)
            NOTE_PROBLEM(follower, "cannot %s %s: %s", status->store_up ? "write to" : "read", follower->store->name,
                         error.text);
        follower->told_synced &= status->store_up && acknowledged;
        if (!status->store_up) {
            /* One that began to serve now would replace the stored table by the part it has. */
            status->loading &= follower->progress->position.sequence != 0;
            status->loading |= awaits_start(follower);
            follower->at_end = false;
            follower->retry_at = now + STORE_RETRY_AFTER;
        }
    }
    judge_synced(follower, applied);
    return applied ? max_u64(now, follower->retry_at) : now + WAIT_FOR_WORKERS;
}

bool follower_merge(struct follower *follower, nanos now, nanos *due)
{
    struct replica_status *status = &follower->progress->status;
    if (!follower->merging) {
        bool store_up = status->store_up;
        progress_begin(follower->progress);
        status->store_up = store_up;
        follower->merging = true;
        follower->at_end = follower->holds_back = false;
        if (follower->has_passed)
            read_again(follower, 0);
    }
    follower->now = now;
    bool applied = apply_fetched(follower);
    if (applied && follower->at_end)
        return true;
    if (applied && now >= follower->retry_at) {
        struct error error;
        status->store_up = fetch(follower, true, &error);
        if (!status->store_up) {
            NOTE_PROBLEM(follower, "cannot read %s: %s", follower->store->name, error.text);
            follower->retry_at = now + STORE_RETRY_AFTER;
        }
    }
    *due = applied ? max_u64(now, follower->retry_at) : now + WAIT_FOR_WORKERS;
    return false;
}

bool follower_has_offer(const struct follower *follower)
{
    return follower->holds_back && follower->offered_to != follower->lineage;
}

void follower_note_offer(struct follower *follower)
{
    follower->offered_to = follower->lineage;
}

struct follower *follower_create(const struct replica_store *store, const struct replica_host *host,
                                 struct progress *progress)
{
    struct follower *follower = calloc(1, sizeof *follower);
    if (!follower)
        return NULL;
    follower->store = store;
    follower->host = host;
    follower->progress = progress;
    for (unsigned i = 0; i < host->workers; i++)
        follower->no_room += counter_read(&host->lines[i].no_room);
    follower->selection.own = host->version(host->context);
    follower->selection.takes_all = store->is_vouched_for;
    progress_begin(progress);
    follower->has_loaded = progress->position.sequence != 0;
    progress->status.loading = !follower->has_loaded;
    return follower;
}

void follower_destroy(struct follower *follower)
{
    if (!follower)
        return;
    archive_free(&follower->archive);
    archive_free(&follower->legend);
    free(follower);
}
