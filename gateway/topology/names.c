#include "gateway/topology/names.h"

#include <stdlib.h>
#include <string.h>

static int by_name_and_id(const void *left, const void *right)
{
    const struct named *a = left, *b = right;
    int order = strcmp(a->name, b->name);
    return order != 0 ? order : a->id - b->id;
}

bool names_make(struct names *names, const void *records, size_t count, size_t size)
{
    *names = (struct names){.at = calloc(count + 1, sizeof *names->at)};
    if (!names->at)
        return false;
    for (size_t id = 0; id < count; id++) {
        const char *name = (const char *)records + id * size;
        if (*name)
            names->at[names->count++] = (struct named){name, id};
    }
    qsort(names->at, names->count, sizeof *names->at, by_name_and_id);
    return true;
}

uint16_t names_find(const struct names *names, const char *name)
{
    size_t low = 0, high = names->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (strcmp(names->at[middle].name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    bool found = low < names->count && strcmp(names->at[low].name, name) == 0;
    return found ? names->at[low].id : NOT_NAMED;
}

void names_free(struct names *names)
{
    free(names->at);
}
