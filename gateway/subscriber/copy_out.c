/*
 * Snapshots, a slice at a time. They share the journal with the changes, and every entry is a
 * record's value at that moment, so a reader that applies them in order ends with the newest.
 */
#include "gateway/subscriber/partitions.h"

#define SLOTS_PER_SLICE 1024
#define SLOTS_PER_MARKER 16 /* what one counts as, so that empty partitions end a turn too */
#define RETRY_AFTER MILLISECOND

static void mark(struct reporting *reporting, enum marker_kind kind, unsigned partition)
{
    reporting_put(reporting, marker_pack((struct journal_marker){kind, partition}));
}

/* Most of the journal is kept for changes, which cannot wait. */
static bool has_room(struct journal *journal)
{
    return journal_room(journal) > journal->size / 4 * 3;
}

static uint64_t whole_rotation(const struct partitions *partitions)
{
    return (uint64_t)(partitions->end - partitions->first) * PARTITION_COUNT;
}

/* It goes on from where it stood, so that losses in a row do not starve the last partitions. */
static void start_over(const struct partitions *partitions, struct reporting *reporting)
{
    for (unsigned partition = partitions->first; partition < partitions->end; partition++)
        mark(reporting, MARKER_DIRTY, partition);
    reporting->lost = false;
    reporting->part.of = 0;
    reporting->owed = whole_rotation(partitions);
    atomic_store(&reporting->outlet->intact, reporting->repair);
}

static void take_orders(const struct partitions *partitions, struct reporting *reporting,
                        struct copy_outlet *outlet)
{
    uint64_t repair = outlet->repair, rotation = outlet->rotation;
    if (UNLIKELY(repair != reporting->repair)) {
        reporting->repair = repair;
        reporting->outlet = repair ? outlet : NULL;
        reporting->partition = outlet->repair_from;
        reporting->lost = true;
    }
    if (LIKELY(rotation == reporting->rotation))
        return;
    reporting->owed += (rotation - reporting->rotation) * (partitions->end - partitions->first);
    reporting->owed = min_u64(reporting->owed, whole_rotation(partitions));
    reporting->rotation = rotation;
}

/* Returns about how many slots it has read. */
static size_t report_slice(struct partitions *partitions, struct reporting *reporting)
{
    const struct table *table = &partitions->all->tables[reporting->partition];
    struct table_part *part = &reporting->part;
    if (!part->of) {
        mark(reporting, MARKER_BEGIN, reporting->partition);
        *part = (struct table_part){0, 1};
    }
    /* Each part is exactly two of twice as many, so slices stay short if the table grows. */
    while (table->capacity / part->of > SLOTS_PER_SLICE)
        *part = (struct table_part){2 * part->index, 2 * part->of};

    uint32_t step = 0;
    for (const struct slot *slot; (slot = table_next(table, *part, &step));)
        reporting_put(reporting, (struct journal_entry){
                                     slot_imsi(slot), record_copy(partitions, slot_record(slot))});
    if (++part->index < part->of || reporting->lost)
        return step;
    mark(reporting, MARKER_END, reporting->partition);
    part->of = 0;
    reporting->owed -= PARTITION_COUNT;
    if (++reporting->partition == partitions->end)
        reporting->partition = partitions->first;
    return step + 2 * SLOTS_PER_MARKER;
}

static nanos report_some(struct partitions *partitions, struct reporting *reporting)
{
    for (size_t slots = 0; slots < SLOTS_PER_SLICE;) {
        if (!reporting->outlet || (!reporting->lost && reporting->owed < PARTITION_COUNT))
            return NEVER;
        if (!has_room(&reporting->outlet->journal))
            return partitions->now + RETRY_AFTER;
        if (reporting->lost)
            start_over(partitions, reporting);
        slots += report_slice(partitions, reporting);
    }
    return partitions->now;
}

nanos partitions_copy_out(struct partitions *partitions)
{
    struct copying *copying = &partitions->copying;
    nanos due = NEVER;
    for (size_t store = 0; store < COPY_STORES; store++) {
        take_orders(partitions, &copying->reportings[store], &copying->line->outlets[store]);
        due = min_u64(due, report_some(partitions, &copying->reportings[store]));
    }
    return due;
}
