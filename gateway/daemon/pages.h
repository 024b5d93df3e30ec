/*
 * Memory for one worker's subscriber tables, on transparent huge pages.
 *
 * A table is far smaller than a huge page, so tables are laid end to end in large mappings. An
 * address is never used twice: an outgrown table is unmapped, and since all partitions grow at
 * about the same time, whole huge pages come free together.
 */
#pragma once

#include "dataplane/base/util.h"

/* Zeroed is empty. */
struct pages {
    uint8_t *next, *end;
};

/* Zeroed memory, or NULL. `size` is a multiple of 4 KiB. */
void *pages_take(struct pages *pages, size_t size);

/* Any thread. */
void pages_give(void *memory, size_t size);

/* Unmaps what was never taken. */
void pages_destroy(struct pages *pages);
