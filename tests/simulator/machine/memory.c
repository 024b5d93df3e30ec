/*
 * Each process's memory, so that a crash can take it back. The heap is not returned to the system
 * between runs, since fresh pages would cost more than all the rest of a run.
 */

#include <jansson.h>
#include <malloc.h>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include "gateway/daemon/pages.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/story.h"

static struct mapping {
    void *start;
    size_t size;
    struct process *owner;
} mappings[1024];
static size_t mapping_count;

static void *own(void *block)
{
    if (!running || !block)
        return block;
    struct process *process = running->process;
    if (process->block_count == PROCESS_BLOCKS_MAX)
        violation("%s has %d blocks of memory, and so a leak", process->name, PROCESS_BLOCKS_MAX);
    return process->blocks[process->block_count++] = block;
}

static void disown(const void *block)
{
    if (!running || !block)
        return;
    struct process *process = running->process;
    for (size_t i = process->block_count; i--;) {
        if (process->blocks[i] == block) {
            process->blocks[i] = process->blocks[--process->block_count];
            return;
        }
    }
}

STAND_IN(void *, malloc, size_t size)
{
    return own(REAL(malloc)(size));
}

STAND_IN(void *, calloc, size_t count, size_t size)
{
    return own(REAL(calloc)(count, size));
}

STAND_IN(void *, aligned_alloc, size_t alignment, size_t size)
{
    return own(REAL(aligned_alloc)(alignment, size));
}

STAND_IN(void *, realloc, void *block, size_t size)
{
    disown(block);
    return own(REAL(realloc)(block, size));
}

STAND_IN(void, free, void *block)
{
    disown(block);
    REAL(free)(block);
}

/* Meson asks for large files, so this is the mmap that the product calls. */
STAND_IN(void *, mmap64, void *address, size_t size, int protection, int flags, int descriptor,
         off64_t offset)
{
    void *start = REAL(mmap64)(address, size, protection, flags, descriptor, offset);
    if (!running)
        return start;
    if (start == MAP_FAILED || mapping_count == COUNT_OF(mappings))
        violation("the simulator has no room for another mapping");
    mappings[mapping_count++] = (struct mapping){start, size, running->process};
    running->process->mapping_count++;
    return start;
}

STAND_IN(int, munmap, void *start, size_t size)
{
    for (struct mapping *mapping = mappings; mapping < mappings + mapping_count; mapping++) {
        if (mapping->start == start) {
            mapping->owner->mapping_count--;
            *mapping = mappings[--mapping_count];
            break;
        }
    }
    ASAN_UNPOISON_MEMORY_REGION(start, size);
    return REAL(munmap)(start, size);
}

/* In place of pages.c, whose least is a huge page. ASan then sees a table that is read too late. */

void *pages_take(struct pages *pages UNUSED, size_t size)
{
    return __wrap_calloc(1, size);
}

void pages_give(void *memory, size_t size UNUSED)
{
    __wrap_free(memory);
}

void pages_destroy(struct pages *pages UNUSED)
{
}

void memory_release(struct process *process)
{
    while (process->block_count)
        REAL(free)(process->blocks[--process->block_count]);
    for (size_t i = mapping_count; i--;)
        if (mappings[i].owner == process)
            __wrap_munmap(mappings[i].start, mappings[i].size);
}

void memory_set_up(void)
{
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 1 << 30);
    json_set_alloc_funcs(__wrap_malloc, __wrap_free);
}
