/*
 * The valid name that is nearest to a mistyped one:
 *
 *     struct nearest nearest = {.typed = word};
 *     for (size_t i = 0; i < count; i++)
 *         nearest_offer(&nearest, names[i]);
 *     if (nearest_is_likely(&nearest))
 *         printf("did you mean %s?", nearest.name);
 */
#pragma once

#include <stdbool.h>

struct nearest {
    const char *typed;
    const char *name;  /* the best offer so far, which is not copied; NULL before the first */
    unsigned distance; /* letters added, dropped, changed or swapped, whatever their case */
};

/* Of equally near names, the first is kept. */
void nearest_offer(struct nearest *nearest, const char *name);

/* Whether `name` is near enough to be what was meant, and not merely the least distant. */
bool nearest_is_likely(const struct nearest *nearest);
