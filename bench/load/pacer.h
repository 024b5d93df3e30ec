/* The schedule of an open loop. It never slips: a late send keeps the time that it was due. */
#pragma once

#include "dataplane/base/util.h"

struct pacer {
    uint64_t rate; /* messages a second */
    nanos due;
    uint64_t remainder; /* in 1/rate of a nanosecond, so that rounding does not add up */
};

static inline void pacer_advance(struct pacer *pacer, unsigned messages)
{
    uint64_t scaled = messages * SECOND + pacer->remainder;
    pacer->due += scaled / pacer->rate;
    pacer->remainder = scaled % pacer->rate;
}
