/* A worker's longest turn of the last one to two seconds. One thread writes it; any may read. */
#pragma once

#include "dataplane/base/counter.h"
#include "dataplane/base/util.h"

enum turn_measure {
    TURN_ELAPSED,
    TURN_WORKED, /* at most; without the time for which the system took the core away */
    TURN_MEASURES,
};

struct stopwatch {
    /* For even and odd seconds: the second in the high half, and microseconds in the low. */
    struct counter longest[TURN_MEASURES][2];
    struct counter turned_at; /* when the last turn ended */
    nanos sampled_at, cpu_time;
};

void stopwatch_note(struct stopwatch *stopwatch, nanos start, nanos end);
nanos stopwatch_longest(const struct stopwatch *stopwatch, enum turn_measure measure, nanos now);
