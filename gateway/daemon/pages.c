#include "gateway/daemon/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#define MAPPING_SIZE ((size_t)64 << 20)

static size_t whole_pages(size_t size)
{
    return round_up(size, (size_t)getpagesize());
}

void *pages_take(struct pages *pages, size_t size)
{
    size = whole_pages(size);
    if (size > (size_t)(pages->end - pages->next)) {
        size_t length = round_up(size, MAPPING_SIZE);
        uint8_t *start =
            mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (start == MAP_FAILED)
            return NULL;
        madvise(start, length, MADV_HUGEPAGE); /* without them it is only slower */
        pages_destroy(pages);
        *pages = (struct pages){start, start + length};
    }
    pages->next += size;
    return pages->next - size;
}

void pages_give(void *memory, size_t size)
{
    munmap(memory, whole_pages(size));
}

void pages_destroy(struct pages *pages)
{
    if (pages->next != pages->end)
        munmap(pages->next, pages->end - pages->next);
    *pages = (struct pages){0};
}
