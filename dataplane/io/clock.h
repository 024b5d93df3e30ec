#pragma once

#include <time.h>

#include "dataplane/base/util.h"

/* The time that workers hand to protocol code. It never goes back. */
static inline nanos clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (nanos)now.tv_sec * SECOND + (nanos)now.tv_nsec;
}

/* Since 1970. It may leap either way. */
static inline nanos clock_calendar(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (nanos)now.tv_sec * SECOND + (nanos)now.tv_nsec;
}

/* The milliseconds to give poll so that it does not return before `deadline`. */
static inline int poll_timeout(nanos deadline)
{
    if (deadline == NEVER)
        return -1;
    nanos now = clock_now();
    return (int)min_u64((max_u64(deadline, now) - now + MILLISECOND - 1) / MILLISECOND, INT32_MAX);
}
