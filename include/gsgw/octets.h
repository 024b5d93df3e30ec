/*
 * What all of libgsgw has in common. No function allocates, keeps state or does I/O, so any thread
 * may call any of them. Decoders give views into their input. Encoders return the number of octets
 * written, or 0, and their output must not overlap their input.
 */
#ifndef GSGW_OCTETS_H
#define GSGW_OCTETS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A view of octets that somebody else owns. `at` may be NULL if `length` is 0. */
struct gsgw_octets {
    const uint8_t *at;
    size_t length;
};

#endif
