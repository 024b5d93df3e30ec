/*
 * A queue of records of any length, kept in pooled blocks, for one thread. An empty one holds no
 * block, and a zeroed struct is an empty queue. Its user bounds it, by `count` or `bytes`.
 */
#pragma once

#include "dataplane/base/pool.h"

/* A pool's blocks must be this much larger than the longest record. */
#define FIFO_OVERHEAD 32

struct fifo {
    struct fifo_block *first, *last;
    size_t count;
    size_t bytes; /* the sum of the records' lengths */
};

/*
 * Appends a record of `length` octets, aligned to 8, for the caller to fill. NULL if it is too long
 * for a block or there is no memory.
 */
void *fifo_push(struct fifo *fifo, struct pool *pool, size_t length);

/* The oldest record, which stays in place until it is popped, or NULL. */
void *fifo_front(const struct fifo *fifo, size_t *length);
void fifo_pop(struct fifo *fifo, struct pool *pool);

/* Goes over the records, oldest first, of a queue that does not change meanwhile. */
struct fifo_cursor {
    const struct fifo_block *block;
    uint32_t word;
};

struct fifo_cursor fifo_start(const struct fifo *fifo);
const void *fifo_next(struct fifo_cursor *cursor); /* NULL at the end */

/* Puts all of `older` in front of `fifo` and leaves `older` empty. Both use one pool. */
void fifo_prepend(struct fifo *fifo, struct fifo *older);

void fifo_clear(struct fifo *fifo, struct pool *pool);
