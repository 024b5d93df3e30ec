/*
 * Snapshots, a slice at a time. They share the journal with the changes, and every entry is a
 * record's value at that moment, so a reader that applies them in order ends with the newest.
 */
#include "gateway/subscriber/partitions.h"

#define SLOTS_PER_SLICE 1024
#define SLOTS_PER_MARKER 16 /* what one counts as, so that empty partitions end a turn too */
#define RETRY_AFTER MILLISECOND

static void mark(struct copying *copying, enum marker_kind kind, unsigned partition)
{
    copying_report(copying, marker_pack((struct journal_marker){kind, partition}));
}

/* Most of the journal is kept for changes, which cannot wait. */
static bool has_room(struct copying *copying)
{
    return journal_room(copying->journal) > copying->journal->size / 4 * 3;
}

static uint64_t whole_rotation(const struct partitions *partitions)
{
    return (uint64_t)(partitions->end - partitions->first) * PARTITION_COUNT;
}

/* It goes on from where it stood, so that losses in a row do not starve the last partitions. */
static void start_over(struct partitions *partitions)
{
    struct copying *copying = &partitions->copying;
    for (unsigned partition = partitions->first; partition < partitions->end; partition++)
        mark(copying, MARKER_DIRTY, partition);
    copying->lost = false;
    copying->part.of = 0;
    copying->owed = whole_rotation(partitions);
    atomic_store(&copying->line->intact, copying->repair);
}

static void take_orders(struct partitions *partitions)
{
    struct copying *copying = &partitions->copying;
    uint64_t repair = copying->line->repair, rotation = copying->line->rotation;
    if (UNLIKELY(repair != copying->repair)) {
        copying->repair = repair;
        copying->journal = repair ? &copying->line->out : NULL;
        copying->lost = true;
    }
    copying->owed += (rotation - copying->rotation) * (partitions->end - partitions->first);
    copying->owed = min_u64(copying->owed, whole_rotation(partitions));
    copying->rotation = rotation;
}

/* Returns about how many slots it has read. */
static size_t report_slice(struct partitions *partitions)
{
    struct copying *copying = &partitions->copying;
    const struct table *table = &partitions->all->tables[copying->partition];
    struct table_part *part = &copying->part;
    if (!part->of) {
        mark(copying, MARKER_BEGIN, copying->partition);
        *part = (struct table_part){0, 1};
    }
    /* Each part is exactly two of twice as many, so slices stay short if the table grows. */
    while (table->capacity / part->of > SLOTS_PER_SLICE)
        *part = (struct table_part){2 * part->index, 2 * part->of};

    uint32_t step = 0;
    for (const struct slot *slot; (slot = table_next(table, *part, &step));)
        copying_report(copying, (struct journal_entry){slot_imsi(slot),
                                                       record_copy(partitions, slot_record(slot))});
    if (++part->index < part->of || copying->lost)
        return step;
    mark(copying, MARKER_END, copying->partition);
    part->of = 0;
    copying->owed -= PARTITION_COUNT;
    if (++copying->partition == partitions->end)
        copying->partition = partitions->first;
    return step + 2 * SLOTS_PER_MARKER;
}

nanos partitions_copy_out(struct partitions *partitions)
{
    struct copying *copying = &partitions->copying;
    take_orders(partitions);
    for (size_t slots = 0; slots < SLOTS_PER_SLICE;) {
        if (!copying->journal || (!copying->lost && copying->owed < PARTITION_COUNT))
            return NEVER;
        if (!has_room(copying))
            return partitions->now + RETRY_AFTER;
        if (copying->lost)
            start_over(partitions);
        slots += report_slice(partitions);
    }
    return partitions->now;
}
