/*
 * Records of any length from one thread to one other, with no lock and no waiting. Workers pass
 * copies through these rather than mbufs, so that every mbuf pool belongs to one thread.
 */
#pragma once

#include <stdatomic.h>

#include "dataplane/base/util.h"

#define RING_SIZE (256U << 10)
#define RING_WRAP UINT64_MAX /* in place of a length: the next record is at the ring's start */

/* Zeroed, it is empty. Positions count octets and only grow. */
struct ring {
    _Alignas(CACHE_LINE) _Atomic size_t published;
    _Alignas(CACHE_LINE) _Atomic size_t released;
    _Alignas(CACHE_LINE) size_t written, released_seen; /* the producer's */
    _Alignas(CACHE_LINE) size_t read, published_seen;   /* the consumer's */
    _Alignas(CACHE_LINE) uint64_t words[RING_SIZE / 8]; /* a length, then the record */
};

static inline size_t ring_footprint(size_t length)
{
    return round_up(sizeof(uint64_t) + length, CACHE_LINE);
}

static inline uint64_t *ring_at(struct ring *ring, size_t position)
{
    return &ring->words[position % RING_SIZE / 8];
}

/* Room for up to `size` octets, aligned to 8, or NULL. Without a commit it is given again. */
static inline void *ring_reserve(struct ring *ring, size_t size)
{
    size_t needed = ring_footprint(size), before_end = RING_SIZE - ring->written % RING_SIZE;
    size_t skipped = needed > before_end ? before_end : 0;
    size_t end = ring->written + skipped + needed;
    if (end - ring->released_seen > RING_SIZE) {
        ring->released_seen = atomic_load_explicit(&ring->released, memory_order_acquire);
        if (end - ring->released_seen > RING_SIZE)
            return NULL;
    }
    if (skipped)
        *ring_at(ring, ring->written) = RING_WRAP;
    ring->written += skipped;
    return ring_at(ring, ring->written) + 1;
}

static inline void ring_commit(struct ring *ring, size_t length)
{
    *ring_at(ring, ring->written) = length;
    ring->written += ring_footprint(length);
}

/* Shows the consumer what has been committed. Returns whether there was anything new. */
static inline bool ring_publish(struct ring *ring)
{
    if (atomic_load_explicit(&ring->published, memory_order_relaxed) == ring->written)
        return false;
    atomic_store_explicit(&ring->published, ring->written, memory_order_release);
    return true;
}

/* The oldest record that has not been popped, or NULL. */
static inline void *ring_front(struct ring *ring, size_t *length)
{
    for (;; ring->read = round_up(ring->read, RING_SIZE)) {
        if (ring->read == ring->published_seen) {
            ring->published_seen = atomic_load_explicit(&ring->published, memory_order_acquire);
            if (ring->read == ring->published_seen)
                return NULL;
        }
        uint64_t *record = ring_at(ring, ring->read);
        *length = *record;
        if (LIKELY(*record != RING_WRAP))
            return record + 1;
    }
}

/* The record stays in place until ring_release. */
static inline void ring_pop(struct ring *ring)
{
    ring->read += ring_footprint(*ring_at(ring, ring->read));
}

static inline void ring_release(struct ring *ring)
{
    if (atomic_load_explicit(&ring->released, memory_order_relaxed) != ring->read)
        atomic_store_explicit(&ring->released, ring->read, memory_order_release);
}
