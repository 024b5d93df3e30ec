#include "gateway/config/arena.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/base/util.h"

#define BLOCK_SIZE ((size_t)64 << 10)

struct arena {
    struct arena *older;
    size_t used, size;
    alignas(max_align_t) char room[];
};

void *arena_take(struct arena **arena, size_t size)
{
    size = round_up(size, alignof(max_align_t));
    struct arena *block = *arena;
    if (!block || block->size - block->used < size) {
        size_t room = max_u64(size, BLOCK_SIZE);
        block = calloc(1, sizeof *block + room);
        if (!block)
            return NULL;
        block->size = room;
        block->older = *arena;
        *arena = block;
    }
    block->used += size;
    return block->room + block->used - size;
}

char *arena_copy(struct arena **arena, const char *text)
{
    size_t size = strlen(text) + 1;
    char *copy = arena_take(arena, size);
    return copy ? memcpy(copy, text, size) : NULL;
}

void arena_free(struct arena *arena)
{
    while (arena) {
        struct arena *older = arena->older;
        free(arena);
        arena = older;
    }
}
