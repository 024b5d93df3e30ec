#pragma once

#include <stdio.h>
#include <unistd.h>

/* From any thread, so without the exit handlers. */
static inline _Noreturn void fatal(const char *reason)
{
    fprintf(stderr, "gsgw-feed: %s\n", reason);
    _exit(1);
}
