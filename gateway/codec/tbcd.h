/* Up to 16 TBCD digits at a time, as the nibbles of a little-endian integer. */
#pragma once

#include <gsgw/digits.h>

#include "gateway/codec/view.h"

#define TBCD_OCTETS_MAX 8
#define TBCD_FILLER UINT64_C(0xf)

static inline uint64_t load_le32(const uint8_t *at)
{
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return le32toh(value);
}

/* At most TBCD_OCTETS_MAX octets, with fillers above them. Reads no octet past `length`. */
static inline uint64_t tbcd_load(const uint8_t *at, size_t length)
{
    if (LIKELY(length >= 4)) {
        uint64_t fillers_and_last = UINT64_MAX << 32 | load_le32(at + length - 4);
        return fillers_and_last << 8 * (length - 4) | load_le32(at);
    }
    uint64_t nibbles = UINT64_MAX;
    while (length > 0)
        nibbles = nibbles << 8 | at[--length];
    return nibbles;
}

/* The top bit of every nibble above 9: those have bit 3, and bit 2 or bit 1. */
static inline uint64_t tbcd_non_decimal(uint64_t nibbles)
{
    return nibbles & (nibbles << 1 | nibbles << 2) & UINT64_C(0x8888888888888888);
}

/* The number of digits if `nibbles` are 1 to 15 decimal digits and then fillers; otherwise 0. */
static inline unsigned tbcd_valid_count(uint64_t nibbles)
{
    uint64_t non_decimal = tbcd_non_decimal(nibbles);
    if (UNLIKELY(!non_decimal))
        return 0;
    unsigned count = (unsigned)__builtin_ctzll(non_decimal) / 4;
    return ~nibbles >> 4 * count ? 0 : count;
}

/* The number of nibbles below the final fillers. */
static inline unsigned tbcd_count(uint64_t nibbles)
{
    return nibbles == UINT64_MAX ? 0 : (67 - (unsigned)__builtin_clzll(~nibbles)) / 4;
}

static inline size_t tbcd_length(gsgw_digits digits)
{
    return (tbcd_count(digits) + 1) / 2;
}

/* The first `length` octets of `nibbles`, at most TBCD_OCTETS_MAX. */
static inline void write_tbcd(struct writer *writer, uint64_t nibbles, size_t length)
{
    uint8_t *at = write_room(writer, length);
    if (!at)
        return;
    if (LIKELY(length >= 4)) {
        uint32_t first = htole32((uint32_t)nibbles);
        uint32_t last = htole32((uint32_t)(nibbles >> 8 * (length - 4)));
        memcpy(at, &first, sizeof first);
        memcpy(at + length - 4, &last, sizeof last);
        return;
    }
    for (size_t i = 0; i < length; i++)
        at[i] = (uint8_t)(nibbles >> 8 * i);
}
