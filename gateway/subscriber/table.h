/*
 * One partition's records: a flat array with linear probing, which one worker writes.
 *
 * Other threads read it inside an RCU read-side section, which keeps an outgrown array mapped, and
 * between table_read_begin and table_read_valid, which catch a record that moved or changed.
 */
#pragma once

#include <stdatomic.h>

#include "gateway/subscriber/record.h"

struct slot {
    _Atomic gsgw_digits imsi; /* 0 if free */
    _Atomic uint64_t record;
};

/* A zeroed table with a seed is a valid, empty one. */
struct table {
    struct slot *_Atomic slots;
    _Atomic uint32_t capacity;
    _Atomic uint32_t sequence; /* odd during a write */
    uint32_t count;
    uint64_t seed; /* secret, so that nobody can choose IMSIs that collide */
};

struct table_memory {
    void *context;
    /* Zeroed, or NULL. `size` is a multiple of 4 KiB. */
    void *(*take)(void *context, size_t size);
    /* Frees it once no reader can be using it. */
    void (*retire)(void *context, void *memory, size_t size);
};

/* For the writer. `hash` is always mix64(imsi). */

/* Where a search begins, for a prefetch. NULL while the table is empty. */
const struct slot *table_home(const struct table *table, uint64_t hash);

static inline void slots_prefetch(const struct slot *home)
{
    __builtin_prefetch(home);
    __builtin_prefetch((const char *)home + CACHE_LINE - sizeof *home);
}

void table_prefetch(const struct table *table, uint64_t hash);

/* NULL if absent. A slot is valid until the next insertion, removal or shrinking. */
struct slot *table_find(const struct table *table, gsgw_digits imsi, uint64_t hash);

/* Adds an absent IMSI as RECORD_UNKNOWN. NULL if the table had to grow and there is no memory. */
struct slot *table_insert(struct table *table, const struct table_memory *memory, gsgw_digits imsi,
                          uint64_t hash);

void table_write(struct table *table, struct slot *slot, struct record record);

/* A later record may move into the slot. */
void table_remove(struct table *table, struct slot *slot);

/* Whether so many records have gone that table_shrink would free memory. */
bool table_is_sparse(const struct table *table);

/* Moves every record to an array that they half fill. False if there is no memory. */
bool table_shrink(struct table *table, const struct table_memory *memory);

/*
 * One of `of` parts of the table. A record stays in its part through resizing and removals, so the
 * parts can be read at different times without missing a record or meeting it twice.
 */
struct table_part {
    uint32_t index, of;
};

/* The part's next record, or NULL. `*step` is 0 at first, and valid until the table changes. */
const struct slot *table_next(const struct table *table, struct table_part part, uint32_t *step);

/* Retires the array and leaves the table empty. */
void table_clear(struct table *table, const struct table_memory *memory);

static inline gsgw_digits slot_imsi(const struct slot *slot)
{
    return atomic_load_explicit(&slot->imsi, memory_order_acquire);
}

static inline struct record slot_record(const struct slot *slot)
{
    return record_unpack(atomic_load_explicit(&slot->record, memory_order_acquire));
}

/* Replication's marks. Readers do not see them, and the record's next write removes them. */
#define SLOT_DOUBTED (1U << 31)     /* the snapshot under way has yet to confirm it */
#define SLOT_COPIED_SGSN (1U << 30) /* this half came from the stream, and not from traffic */
#define SLOT_COPIED_VLR (1U << 29)
#define SLOT_FILLED (1U << 28) /* from a table that only fills gaps */
#define SLOT_COPIED (SLOT_COPIED_SGSN | SLOT_COPIED_VLR)

static inline void slot_mark(struct slot *slot, uint32_t marks)
{
    uint64_t word = atomic_load_explicit(&slot->record, memory_order_relaxed);
    atomic_store_explicit(&slot->record, word | marks, memory_order_release);
}

static inline uint32_t slot_marks(const struct slot *slot)
{
    return atomic_load_explicit(&slot->record, memory_order_relaxed) &
           (SLOT_DOUBTED | SLOT_COPIED | SLOT_FILLED);
}

/* For other threads. What was read in between means nothing unless table_read_valid says so. */

uint32_t table_read_begin(const struct table *table);
struct record table_read(const struct table *table, uint32_t sequence, gsgw_digits imsi);
bool table_read_valid(const struct table *table, uint32_t sequence);
