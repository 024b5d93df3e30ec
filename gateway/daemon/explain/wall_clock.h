#pragma once

#include "dataplane/io/clock.h"

/* What to add to a time from clock_now to get nanoseconds since 1970, by the clock as it is now. */
static inline int64_t wall_clock_offset(void)
{
    return (int64_t)(clock_calendar() - clock_now());
}
