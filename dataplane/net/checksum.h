/* The internet checksum (RFC 1071). Sums are kept unfolded, so that they can be added up. */
#pragma once

#include "dataplane/base/cursor.h"

static inline uint64_t checksum_sum(const uint8_t *octets, size_t length)
{
    uint64_t sum = 0;
    for (; length >= 4; octets += 4, length -= 4)
        sum += load_be32(octets);
    for (size_t i = 0; i < length; i++)
        sum += (uint32_t)octets[i] << (24 - 8 * i);
    return sum;
}

/* The value for a checksum field that was summed as zero; 0 if a filled-in field was right. */
static inline uint16_t checksum_finish(uint64_t sum)
{
    sum = (sum & UINT32_MAX) + (sum >> 32);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t) ~(sum + (sum >> 16));
}
