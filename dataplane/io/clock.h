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
