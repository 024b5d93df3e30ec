/*
 * Records of any length from one thread to one other, through a lock-free ring.
 *
 * Records are copied in, so no buffer changes owner and no free list is shared. What the ring has
 * no room for spills into the producer's own queue, in order; the producer watches that and stops
 * taking on work, which is how pressure travels back.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "dataplane/base/fifo.h"

/* Positions count octets and never wrap. Each side has a cache line of its own and one to share. */
struct mailbox {
    uint8_t *ring;
    size_t size;

    alignas(CACHE_LINE) uint64_t written;
    uint64_t limit; /* up to which the producer knows the ring to be free */
    struct fifo spill;
    struct pool *pool;
    alignas(CACHE_LINE) _Atomic uint64_t posted;

    alignas(CACHE_LINE) uint64_t read;
    uint64_t known; /* up to which the consumer knows of records */
    alignas(CACHE_LINE) _Atomic uint64_t released;
};

/*
 * `size` is a power of two, and more than twice the longest record. The pool is the producer's;
 * without one, nothing spills.
 */
bool mailbox_init(struct mailbox *mailbox, size_t size, struct pool *pool);
void mailbox_destroy(struct mailbox *mailbox);

/* The producer. */

/* Room for a record, aligned to 8. NULL if it would have to spill and cannot. */
void *mailbox_put(struct mailbox *mailbox, size_t length);

/* Lets the consumer see what has been put, as far as it fits. Returns whether that was anything. */
bool mailbox_post(struct mailbox *mailbox);

static inline size_t mailbox_spilled(const struct mailbox *mailbox)
{
    return mailbox->spill.bytes;
}

/* The consumer. */

/* The next record, or NULL. It stays valid until mailbox_release. */
void *mailbox_take(struct mailbox *mailbox);

void mailbox_release(struct mailbox *mailbox);
