/* Damage done to octets that a parser is then given. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Runs its body once for each bit of the octets, with that bit alone flipped. */
#define FOR_EACH_FLIPPED_BIT(octets, length)                                       \
    for (size_t bit = 0; bit < 8 * (size_t)(length) && (flip_bit(octets, bit), 1); \
         flip_bit(octets, bit++))

static inline void flip_bit(uint8_t *octets, size_t bit)
{
    octets[bit / 8] ^= 1 << bit % 8;
}
