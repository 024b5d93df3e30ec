#include "gateway/daemon/mailbox.h"

#include <stdlib.h>
#include <string.h>

/* A record is a word with its whole size, then its octets. None wraps: a 0 skips to the start. */
typedef uint64_t record_size;

/* The ring's lines are in the other core's cache, so each side asks for them this far ahead. */
#define LOOK_AHEAD 768
#define USUAL_LINES 3 /* of a record */

bool mailbox_init(struct mailbox *mailbox, size_t size, struct pool *pool)
{
    *mailbox = (struct mailbox){.size = size, .limit = size, .pool = pool};
    mailbox->ring = aligned_alloc(CACHE_LINE, size);
    return mailbox->ring;
}

void mailbox_destroy(struct mailbox *mailbox)
{
    fifo_clear(&mailbox->spill, mailbox->pool);
    free(mailbox->ring);
}

static record_size *record_at(const struct mailbox *mailbox, uint64_t position)
{
    return (record_size *)(mailbox->ring + (position & (mailbox->size - 1)));
}

static void *put_in_ring(struct mailbox *mailbox, size_t length)
{
    size_t size = sizeof(record_size) + round_up(length, 8);
    size_t to_end = mailbox->size - (mailbox->written & (mailbox->size - 1));
    size_t skip = size > to_end ? to_end : 0;
    uint64_t end = mailbox->written + skip + size;
    if (end > mailbox->limit) {
        mailbox->limit =
            atomic_load_explicit(&mailbox->released, memory_order_acquire) + mailbox->size;
        if (end > mailbox->limit)
            return NULL;
    }
    if (skip)
        *record_at(mailbox, mailbox->written) = 0;
    record_size *record = record_at(mailbox, mailbox->written + skip);
    *record = size;
    mailbox->written = end;
    if (end + LOOK_AHEAD + USUAL_LINES * CACHE_LINE <= mailbox->limit)
        for (size_t i = 0; i < USUAL_LINES; i++)
            prefetch_to_write(record_at(mailbox, end + LOOK_AHEAD + i * CACHE_LINE));
    return record + 1;
}

void *mailbox_put(struct mailbox *mailbox, size_t length)
{
    void *room = mailbox->spill.count ? NULL : put_in_ring(mailbox, length);
    if (room || !mailbox->pool)
        return room;
    return fifo_push(&mailbox->spill, mailbox->pool, length);
}

bool mailbox_post(struct mailbox *mailbox)
{
    while (UNLIKELY(mailbox->spill.count)) {
        size_t length;
        const void *record = fifo_front(&mailbox->spill, &length);
        void *room = put_in_ring(mailbox, length);
        if (!room)
            break;
        memcpy(room, record, length);
        fifo_pop(&mailbox->spill, mailbox->pool);
    }
    if (atomic_load_explicit(&mailbox->posted, memory_order_relaxed) == mailbox->written)
        return false;
    atomic_store_explicit(&mailbox->posted, mailbox->written, memory_order_release);
    return true;
}

void *mailbox_take(struct mailbox *mailbox)
{
    if (mailbox->read == mailbox->known) {
        mailbox->known = atomic_load_explicit(&mailbox->posted, memory_order_acquire);
        if (mailbox->read == mailbox->known)
            return NULL;
    }
    if (*record_at(mailbox, mailbox->read) == 0)
        mailbox->read = round_up(mailbox->read, mailbox->size);
    record_size *record = record_at(mailbox, mailbox->read);
    mailbox->read += *record;
    if (mailbox->read + LOOK_AHEAD + USUAL_LINES * CACHE_LINE <= mailbox->known)
        for (size_t i = 0; i < USUAL_LINES; i++)
            __builtin_prefetch(record_at(mailbox, mailbox->read + LOOK_AHEAD + i * CACHE_LINE));
    return record + 1;
}

void mailbox_release(struct mailbox *mailbox)
{
    atomic_store_explicit(&mailbox->released, mailbox->read, memory_order_release);
}
