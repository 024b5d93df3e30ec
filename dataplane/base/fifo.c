#include "dataplane/base/fifo.h"

struct fifo_block {
    struct fifo_block *next;
    uint32_t read, written; /* in words */
    uint64_t words[];       /* each record is a word with its length, then its octets */
};

static size_t words_for(size_t length)
{
    return 1 + (length + 7) / 8;
}

void *fifo_push(struct fifo *fifo, struct pool *pool, size_t length)
{
    size_t capacity = (pool->block_size - sizeof(struct fifo_block)) / 8;
    struct fifo_block *block = fifo->last;
    if (!block || block->written + words_for(length) > capacity) {
        block = words_for(length) <= capacity ? pool_take(pool) : NULL;
        if (!block)
            return NULL;
        *block = (struct fifo_block){0};
        *(fifo->last ? &fifo->last->next : &fifo->first) = block;
        fifo->last = block;
    }
    uint64_t *record = &block->words[block->written];
    *record = length;
    block->written += words_for(length);
    fifo->count++;
    fifo->bytes += length;
    return record + 1;
}

void *fifo_front(const struct fifo *fifo, size_t *length)
{
    if (!fifo->first)
        return NULL;
    uint64_t *record = &fifo->first->words[fifo->first->read];
    *length = *record;
    return record + 1;
}

void fifo_pop(struct fifo *fifo, struct pool *pool)
{
    struct fifo_block *block = fifo->first;
    size_t length = block->words[block->read];
    block->read += words_for(length);
    fifo->count--;
    fifo->bytes -= length;
    if (block->read < block->written)
        return;
    fifo->first = block->next;
    if (!fifo->first)
        fifo->last = NULL;
    pool_give(pool, block);
}

static struct fifo_cursor cursor_at(const struct fifo_block *block)
{
    return (struct fifo_cursor){block, block ? block->read : 0};
}

struct fifo_cursor fifo_start(const struct fifo *fifo)
{
    return cursor_at(fifo->first);
}

const void *fifo_next(struct fifo_cursor *cursor)
{
    if (!cursor->block)
        return NULL;
    const uint64_t *record = &cursor->block->words[cursor->word];
    cursor->word += words_for(*record);
    if (cursor->word == cursor->block->written)
        *cursor = cursor_at(cursor->block->next);
    return record + 1;
}

void fifo_prepend(struct fifo *fifo, struct fifo *older)
{
    if (!older->first)
        return;
    older->last->next = fifo->first;
    fifo->first = older->first;
    if (!fifo->last)
        fifo->last = older->last;
    fifo->count += older->count;
    fifo->bytes += older->bytes;
    *older = (struct fifo){0};
}

void fifo_clear(struct fifo *fifo, struct pool *pool)
{
    while (fifo->first)
        fifo_pop(fifo, pool);
}
