/* Applying the active's entries, through the same calls as traffic, so that the counts follow. */
#include "gateway/subscriber/partitions.h"

#define ENTRIES_PER_TURN 2048
#define PREFETCH_GROUP 16

/*
 * The active's eviction on one worker may be applied here after the admission on another that it
 * made room for, and a partition under repair holds the old records beside the new.
 */
static uint64_t records_max(const struct subscribers *all)
{
    return all->settings.max_subscribers + all->settings.max_subscribers / 16 + 64;
}

static bool admit(struct partitions *partitions, struct subscriber *subscriber, uint64_t hash)
{
    if (subscribers_records(partitions->all) >= records_max(partitions->all))
        return false;
    subscriber->slot =
        table_insert(subscriber->table, &partitions->host.memory, subscriber->imsi, hash);
    if (subscriber->slot)
        atomic_fetch_add_explicit(&partitions->all->records, 1, memory_order_relaxed);
    return subscriber->slot;
}

/* A reload may have come between the replicator's reading of an id and now. */
static node_id if_present(const struct topology *topology, node_id node, enum node_role role)
{
    bool present = node < topology->node_count && topology->nodes[node].role == role &&
                   topology->nodes[node].name[0];
    return present ? node : NO_NODE;
}

/* A stamp from the future would outlast the next reset. */
static struct record fit(const struct partitions *partitions, struct record record)
{
    record.sgsn = if_present(partitions->topology, record.sgsn, ROLE_SGSN);
    record.vlr = if_present(partitions->topology, record.vlr, ROLE_VLR);
    if (record.state != STATE_ASSOCIATED)
        return record;
    if (record.sgsn == NO_NODE || record.vlr == NO_NODE)
        return (struct record){.sgsn = record.sgsn, .vlr = record.vlr};
    record.epoch = min_u64(record.epoch, partitions->view->epoch);
    return record;
}

static void apply_record(struct partitions *partitions, struct journal_entry entry)
{
    uint64_t hash = mix64(entry.imsi);
    struct subscriber subscriber = subscriber_find(partitions, entry.imsi, hash);
    struct record record = fit(partitions, record_unpack(entry.word));
    if (record.sgsn == NO_NODE && record.vlr == NO_NODE) {
        if (subscriber.slot)
            subscriber_remove(partitions, &subscriber);
    } else if (subscriber.slot || admit(partitions, &subscriber, hash)) {
        subscriber_store(partitions, &subscriber, record);
    } else {
        counter_add(&partitions->copying.line->no_room, 1);
    }
}

static struct subscriber subscriber_in(struct table *table, struct slot *slot)
{
    return (struct subscriber){slot_imsi(slot), table, slot, slot_record(slot)};
}

/* What no entry has confirmed between a snapshot's two markers, the active does not have. */
static size_t apply_marker(struct partitions *partitions, struct journal_marker marker)
{
    struct table *table = &partitions->all->tables[marker.partition];
    for (uint32_t i = 0; i < table->capacity; i++) {
        struct slot *slot = &table->slots[i];
        if (marker.kind == MARKER_BEGIN)
            slot_doubt(slot);
        while (marker.kind == MARKER_END && slot_imsi(slot) && slot_is_doubted(slot)) {
            struct subscriber subscriber = subscriber_in(table, slot);
            subscriber_remove(partitions, &subscriber);
        }
    }
    return table->capacity / 8;
}

static void prefetch(const struct partitions *partitions, const struct journal_entry *entries,
                     size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = mix64(entries[i].imsi);
        if (entries[i].imsi)
            table_prefetch(&partitions->all->tables[partition_of(hash)], hash);
    }
}

/* Returns how many entries it took. */
static size_t apply_some(struct partitions *partitions, struct journal *journal)
{
    const struct journal_entry *entries;
    size_t count = journal_peek(journal, &entries), done = 0;
    for (size_t effort = 0; done < count && effort < ENTRIES_PER_TURN; done++, effort++) {
        if (done % PREFETCH_GROUP == 0)
            prefetch(partitions, entries + done, min_u64(count - done, PREFETCH_GROUP));
        if (entries[done].imsi)
            apply_record(partitions, entries[done]);
        else
            effort += apply_marker(partitions, marker_unpack(entries[done]));
    }
    journal_release(journal, done);
    return done;
}

/* In one go, since nothing may be counted meanwhile. It takes two instances that both served. */
static void recount(struct partitions *partitions)
{
    size_t nodes = partitions->topology->node_count;
    for (size_t i = 0; i < nodes * nodes; i++)
        atomic_store_explicit(&partitions->pair_counts[i], 0, memory_order_relaxed);
    for (unsigned partition = partitions->first; partition < partitions->end; partition++) {
        struct table *table = &partitions->all->tables[partition];
        for (uint32_t i = 0; i < table->capacity; i++) {
            struct subscriber subscriber = subscriber_in(table, &table->slots[i]);
            if (!subscriber.imsi || subscriber.record.state != STATE_ASSOCIATED)
                continue;
            struct record record = fit(partitions, subscriber.record);
            table_write(table, subscriber.slot, record);
            association_count(partitions, record);
        }
    }
}

nanos partitions_copy_in(struct partitions *partitions)
{
    struct copying *copying = &partitions->copying;
    struct journal *journal = &copying->line->in;
    bool followed = copying->following;
    size_t waiting = journal_count(journal);
    copying->following = copying->line->following;
    uint64_t recounts = copying->line->recounts;
    if (UNLIKELY(recounts != copying->recounts)) {
        copying->recounts = recounts;
        recount(partitions);
    }
    if (LIKELY(!waiting))
        return NEVER;
    if (copying->following) {
        apply_some(partitions, journal);
    } else if (followed) { /* its last chance: later, they would overwrite what traffic brings */
        for (size_t done = 0; done < waiting;)
            done += apply_some(partitions, journal);
    } else {
        journal_release(journal, waiting);
    }
    return partitions->now;
}
