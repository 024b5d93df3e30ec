#include "dataplane/base/pool.h"

#include <sys/mman.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

#define BLOCKS_PER_SLAB 256

struct pool_link {
    struct pool_link *next;
};

static size_t slab_size(const struct pool *pool)
{
    return CACHE_LINE + BLOCKS_PER_SLAB * pool->block_size;
}

void pool_init(struct pool *pool, size_t block_size)
{
    *pool = (struct pool){.block_size = round_up(block_size, CACHE_LINE)};
}

void pool_destroy(struct pool *pool)
{
    while (pool->slabs) {
        struct pool_link *slab = pool->slabs;
        pool->slabs = slab->next;
        ASAN_UNPOISON_MEMORY_REGION(slab, slab_size(pool));
        munmap(slab, slab_size(pool));
    }
    pool_init(pool, pool->block_size);
}

static bool add_slab(struct pool *pool)
{
    struct pool_link *slab =
        mmap(NULL, slab_size(pool), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (slab == MAP_FAILED)
        return false;
    slab->next = pool->slabs;
    pool->slabs = slab;
    pool->fresh = (uint8_t *)slab + CACHE_LINE;
    pool->fresh_end = (uint8_t *)slab + slab_size(pool);
    return true;
}

static void *take_fresh(struct pool *pool)
{
    if (pool->fresh == pool->fresh_end && !add_slab(pool))
        return NULL;
    pool->fresh += pool->block_size;
    pool->taken++;
    return pool->fresh - pool->block_size;
}

void *pool_take(struct pool *pool)
{
    void *block = pool->free;
    if (UNLIKELY(!block))
        return take_fresh(pool);
    ASAN_UNPOISON_MEMORY_REGION(block, pool->block_size);
    pool->free = pool->free->next;
    pool->taken++;
    return block;
}

void pool_give(struct pool *pool, void *block)
{
    struct pool_link *link = block;
    link->next = pool->free;
    pool->free = link;
    pool->taken--;
    ASAN_POISON_MEMORY_REGION(block, pool->block_size);
}

bool pool_warm(struct pool *pool, size_t count)
{
    for (; count; count--) {
        void *block = take_fresh(pool);
        if (!block)
            return false;
        pool_give(pool, memset(block, 0, pool->block_size));
    }
    return true;
}
