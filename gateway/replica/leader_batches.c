/* From the workers' journals and the coordinator's state to batches. */
#include "gateway/replica/leader_state.h"

static void note_entries(struct leader *leader, const struct journal_entry *entries, size_t count)
{
    struct retention *retention = leader->progress->retention;
    struct position position = leader->progress->position;
    bool removes = false;
    for (size_t i = 0; i < count; i++) {
        if (LIKELY(entries[i].imsi)) {
            removes |= entries[i].word == record_pack(RECORD_UNKNOWN);
            continue;
        }
        retention_take_marker(retention, marker_unpack(entries[i]), position);
        if (coverage_take(&leader->coverage, marker_unpack(entries[i])))
            leader->whole_from = position.sequence;
    }
    retention->has_removal |= removes;
}

/* Returns whether any are left. */
static bool take_entries(struct leader *leader, struct archive *archive)
{
    size_t section = archive_begin(archive, SECTION_ENTRIES), room = BATCH_ENTRIES_MAX, left = 0;
    unsigned workers = leader->host->workers, first = leader->turn++;
    for (unsigned i = 0; i < workers; i++) {
        unsigned worker = (first + i) % workers;
        struct journal *journal = &outlet_of(leader, worker)->journal;
        while (room && leader->waiting[worker]) {
            const struct journal_entry *entries;
            size_t count =
                min_u64(journal_peek(journal, &entries), min_u64(room, leader->waiting[worker]));
            batch_put_entries(archive, entries, count);
            note_entries(leader, entries, count);
            journal_release(journal, count);
            leader->waiting[worker] -= count;
            room -= count;
        }
        left += leader->waiting[worker];
    }
    batch_end_entries(archive, section);
    return left;
}

/* Returns whether the batch is a mark. After a failure, a batch only tries the store. */
static bool put_state(struct leader *leader, struct archive *archive)
{
    struct progress *progress = leader->progress;
    leader->key_size = 0;
    if (leader->broken || (!leader->wants_key && !leader->has_changes))
        return false;
    bool is_mark = leader->begins_repair || retention_wants_mark(progress->retention, leader->now);
    bool is_read = !progress->status.standby_seen || leader->receipt.reads_changes;
    bool may_do = !leader->wants_key && !is_mark && is_read;
    if (is_mark)
        retention_begin_mark(progress->retention, progress->position, leader->now);
    leader->sent_changes = !leader->host->save(leader->host->context, archive, may_do, leader->now);
    leader->key_size = leader->sent_changes ? 0 : archive->length;
    leader->wants_key = leader->has_changes = leader->begins_repair = false;
    return is_mark;
}

size_t leader_make_batches(struct leader *leader, bool *more)
{
    struct progress *progress = leader->progress;
    struct table_version version = leader->host->version(leader->host->context);
    size_t count = 0;
    do {
        struct archive *archive = &leader->archives[count];
        progress->position.sequence++;
        batch_begin(archive, &(struct batch_header){leader->lineage, progress->position,
                                                    progress->status.synced});
        batch_put_version(archive, &version);
        bool is_mark = !count && put_state(leader, archive);
        *more = take_entries(leader, archive);
        batch_end(archive);
        leader->batches[count] =
            (struct stored_batch){progress->position, archive_reader(archive), is_mark};
        leader->sent_at[progress->position.sequence % SEND_TIMES] = leader->now;
    } while (++count < BATCHES_PER_CALL && *more);
    leader->told_synced = progress->status.synced;
    leader->heartbeat_at = leader->now + leader->store->heartbeat_every;
    return count;
}
