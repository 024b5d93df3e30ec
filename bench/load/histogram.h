/*
 * A log-linear histogram of durations: each power of two is cut into equal buckets, so that any
 * value is known to within 1/64 of itself. A zeroed struct is empty.
 */
#pragma once

#include "dataplane/base/util.h"

#define HISTOGRAM_BITS 6 /* of a value that are kept after its leading one */
#define HISTOGRAM_BUCKETS ((64 - HISTOGRAM_BITS + 1) << HISTOGRAM_BITS)

struct histogram {
    nanos max;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

static inline void histogram_add(struct histogram *histogram, nanos value)
{
    unsigned shift = 63 - HISTOGRAM_BITS - __builtin_clzll(value | 1U << HISTOGRAM_BITS);
    histogram->buckets[(shift << HISTOGRAM_BITS) + (value >> shift)]++;
    histogram->max = max_u64(histogram->max, value);
}

uint64_t histogram_count(const struct histogram *histogram);

/* The value that `per_mille` of the samples do not exceed, never understated. 0 if it is empty. */
nanos histogram_quantile(const struct histogram *histogram, unsigned per_mille);
