/* A record's changes of state, with the pair counts and pending entries that follow them. */
#include "gateway/subscriber/partitions.h"

struct subscriber subscriber_find(struct partitions *partitions, gsgw_digits imsi, uint64_t hash)
{
    struct table *table = &partitions->all->tables[partition_of(hash)];
    struct slot *slot = table_find(table, imsi, hash);
    return (struct subscriber){imsi, table, slot, slot ? slot_record(slot) : RECORD_UNKNOWN};
}

bool association_stands(const struct view *view, struct record record)
{
    return record.state == STATE_ASSOCIATED &&
           record.epoch >= view_pair_epoch(view, record.sgsn, record.vlr);
}

const struct pending_update *subscriber_pending(const struct partitions *partitions,
                                                const struct subscriber *subscriber)
{
    if (subscriber->record.state != STATE_UPDATE_PENDING)
        return NULL;
    return &partitions->pending.entries[subscriber->record.pending];
}

/* A count from before the pair's last reset is worth nothing, so a reset need not visit it. */
static void count_association(struct partitions *partitions, struct record record, int change)
{
    if (!association_stands(partitions->view, record))
        return;
    _Atomic uint64_t *place =
        &partitions->pair_counts[record.sgsn * partitions->topology->node_count + record.vlr];
    uint64_t epoch = view_pair_epoch(partitions->view, record.sgsn, record.vlr);
    uint64_t word = atomic_load_explicit(place, memory_order_relaxed);
    if (word >> 32 != epoch)
        word = epoch << 32;
    atomic_store_explicit(place, word + change, memory_order_relaxed);
}

void subscriber_store(struct partitions *partitions, struct subscriber *subscriber,
                      struct record record)
{
    struct record old = subscriber->record;
    table_write(subscriber->table, subscriber->slot, record);
    subscriber->record = record;
    if (old.state == STATE_UPDATE_PENDING)
        pending_remove(&partitions->pending, old.pending);
    count_association(partitions, old, -1);
    count_association(partitions, record, +1);
    if (record.state == STATE_NULL)
        partitions_restart_sweep(partitions);
}

void subscriber_end(struct partitions *partitions, struct subscriber *subscriber)
{
    struct record hint = {.sgsn = subscriber->record.sgsn, .vlr = subscriber->record.vlr};
    subscriber_store(partitions, subscriber, hint);
}

void partitions_expire_oldest(struct partitions *partitions)
{
    gsgw_digits imsi = pending_oldest(&partitions->pending)->imsi;
    struct subscriber subscriber = subscriber_find(partitions, imsi, mix64(imsi));
    subscriber_end(partitions, &subscriber);
    partitions_count(partitions, TRACKING_EXPIRED);
}
