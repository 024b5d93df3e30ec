/*
 * A worker's records on their way to or from the replicator: a lock-free ring with one producer
 * and one consumer, whose entries are subscribers' new values and markers around snapshots.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "gateway/subscriber/record.h"

struct journal_entry {
    gsgw_digits imsi; /* 0 for a marker */
    uint64_t word;    /* record_pack, never of a pending one; RECORD_UNKNOWN removes it */
};

/* In the word of an entry that is to be merged: it is older than any record that is there. */
#define ENTRY_ONLY_FILLS (1U << 28)

struct journal_marker {
    enum marker_kind {
        MARKER_BEGIN = 1, /* every record of the partition follows, among changes, until the end */
        MARKER_END = 2,
        MARKER_DIRTY = 3, /* changes of the partition have been left out */
    } kind;
    uint16_t partition;
};

static inline struct journal_entry marker_pack(struct journal_marker marker)
{
    return (struct journal_entry){0, (uint64_t)marker.kind << 32 | marker.partition};
}

static inline struct journal_marker marker_unpack(struct journal_entry entry)
{
    return (struct journal_marker){entry.word >> 32, (uint16_t)entry.word};
}

/* Positions count entries and never wrap. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by which thread writes what */
struct journal {
    struct journal_entry *entries;
    uint64_t size; /* a power of two */
    alignas(CACHE_LINE) _Atomic uint64_t written;
    uint64_t limit; /* up to which the producer knows the ring to be free */
    alignas(CACHE_LINE) _Atomic uint64_t read;
};

/* The producer. */

static inline size_t journal_room(struct journal *journal)
{
    journal->limit = atomic_load_explicit(&journal->read, memory_order_acquire) + journal->size;
    return journal->limit - atomic_load_explicit(&journal->written, memory_order_relaxed);
}

static inline bool journal_put(struct journal *journal, struct journal_entry entry)
{
    uint64_t written = atomic_load_explicit(&journal->written, memory_order_relaxed);
    if (UNLIKELY(written == journal->limit) && !journal_room(journal))
        return false;
    journal->entries[written & (journal->size - 1)] = entry;
    atomic_store_explicit(&journal->written, written + 1, memory_order_release);
    return true;
}

/* Either side. */
static inline size_t journal_count(const struct journal *journal)
{
    uint64_t read = atomic_load_explicit(&journal->read, memory_order_acquire);
    return atomic_load_explicit(&journal->written, memory_order_acquire) - read;
}

/* The consumer. */

/* The oldest entries, as far as they lie together. They stay until they are released. */
static inline size_t journal_peek(const struct journal *journal,
                                  const struct journal_entry **entries)
{
    size_t first = atomic_load_explicit(&journal->read, memory_order_relaxed) & (journal->size - 1);
    *entries = &journal->entries[first];
    return min_u64(journal_count(journal), journal->size - first);
}

static inline void journal_release(struct journal *journal, size_t count)
{
    atomic_fetch_add_explicit(&journal->read, count, memory_order_release);
}
