#pragma once

#include "dataplane/io/clock.h"

/* What to add to a time from clock_now to get nanoseconds since 1970, by the clock as it is now. */
static inline int64_t wall_clock_offset(void)
{
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    return (int64_t)((nanos)wall.tv_sec * SECOND + (nanos)wall.tv_nsec - clock_now());
}
