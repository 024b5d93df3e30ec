/* Names in order, so that matching two topologies takes no search of one for each of the other. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NOT_NAMED UINT16_MAX

/* Zeroed, it is empty. */
struct names {
    struct named {
        const char *name;
        uint16_t id;
    } * at;
    size_t count;
};

/* Of `count` records of `size` octets that each begin with a name, and that outlast it. */
bool names_make(struct names *names, const void *records, size_t count, size_t size);

/* The first record that has the name, or NOT_NAMED. No record has the empty one. */
uint16_t names_find(const struct names *names, const char *name);

void names_free(struct names *names);
