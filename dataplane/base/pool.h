/*
 * Blocks of one size, for one thread.
 *
 * The block freed last is handed out first, so a busy queue stays in the cache. The pool maps more
 * memory when it runs dry, a slab at a time, and keeps it; its users bound what they take.
 */
#pragma once

#include "dataplane/base/util.h"

struct pool {
    size_t block_size;
    size_t taken; /* blocks in use */
    struct pool_link *free, *slabs;
    uint8_t *fresh, *fresh_end; /* never handed out, and so not yet resident */
};

/* Blocks are aligned to a cache line. */
void pool_init(struct pool *pool, size_t block_size);
void pool_destroy(struct pool *pool);

/* Makes that many more blocks resident now, so that taking them later waits for no page. */
bool pool_warm(struct pool *pool, size_t count);

/* NULL if the system has no more memory. */
void *pool_take(struct pool *pool);
void pool_give(struct pool *pool, void *block);
