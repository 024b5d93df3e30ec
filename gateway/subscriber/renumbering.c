#include "gateway/subscriber/renumbering.h"

#include "gateway/subscriber/partitions.h"

static struct record renumber_record(const struct renumbering *renumbering, struct record record)
{
    if (record.state == STATE_ASSOCIATED)
        record.epoch = renumbered(renumbering, record.epoch);
    return record;
}

static void renumber_table(struct partitions *share, struct table *table,
                           const struct renumbering *renumbering)
{
    for (uint32_t i = 0; i < table->capacity; i++) {
        struct slot *slot = &table->slots[i];
        if (!slot_imsi(slot))
            continue;
        struct record record = slot_record(slot);
        uint32_t marks = slot_marks(slot);
        table_write(table, slot, renumber_record(renumbering, record));
        slot_mark(slot, marks);
        if (record.state != STATE_UPDATE_PENDING)
            continue;
        struct pending_update *pending = aged_at(&share->pending, record.pending);
        pending->epoch = renumbered(renumbering, pending->epoch);
        pending->copied = record_pack(renumber_record(renumbering, record_unpack(pending->copied)));
    }
}

/* A held update is stamped anew when it is released, and a kept page or reject needs no stamp. */
static void renumber_share(struct partitions *share, const struct renumbering *renumbering)
{
    for (unsigned partition = share->first; partition < share->end; partition++)
        renumber_table(share, &share->all->tables[partition], renumbering);
    share->copying.recount_epoch = renumbered(renumbering, share->copying.recount_epoch);
    pair_counts_renumber(&share->pair_counts, renumbering);
}

void subscribers_renumber(struct subscribers *subscribers, const struct renumbering *renumbering)
{
    for (unsigned i = 0; i < subscribers->topology->workers; i++)
        renumber_share(&subscribers->shares[i], renumbering);
}
