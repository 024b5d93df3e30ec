#include "bench/load/histogram.h"

static nanos bucket_top(size_t bucket)
{
    unsigned octave = bucket >> HISTOGRAM_BITS;
    unsigned shift = octave ? octave - 1 : 0;
    nanos leading = bucket - ((size_t)shift << HISTOGRAM_BITS);
    return leading << shift | (((nanos)1 << shift) - 1);
}

uint64_t histogram_count(const struct histogram *histogram)
{
    uint64_t count = 0;
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++)
        count += histogram->buckets[i];
    return count;
}

nanos histogram_quantile(const struct histogram *histogram, unsigned per_mille)
{
    uint64_t rank = max_u64(1, (histogram_count(histogram) * per_mille + 999) / 1000);
    uint64_t seen = 0;
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) {
        seen += histogram->buckets[i];
        if (seen >= rank)
            return min_u64(bucket_top(i), histogram->max);
    }
    return 0;
}
