/* Memory that is taken in small pieces and given back all at once. NULL is an empty arena. */
#pragma once

#include <stddef.h>

struct arena;

/* Zeroed, and aligned for any type. NULL if there is no memory. */
void *arena_take(struct arena **arena, size_t size);
char *arena_copy(struct arena **arena, const char *text);

void arena_free(struct arena *arena);
