#include "gateway/daemon/stopwatch.h"

#include <time.h>

/* The thread's own clock costs a system call, so a reading may also cover this much before. */
#define SAMPLE_EVERY (250 * MICROSECOND)

static void note(struct counter longest[2], nanos now, nanos length)
{
    uint64_t second = now / SECOND;
    uint64_t word = second << 32 | min_u64(length / MICROSECOND, UINT32_MAX);
    if (word > counter_read(&longest[second % 2]))
        counter_set(&longest[second % 2], word);
}

void stopwatch_note(struct stopwatch *stopwatch, nanos start, nanos end)
{
    nanos worked = end - start;
    counter_set(&stopwatch->turned_at, end);
    note(stopwatch->longest[TURN_ELAPSED], end, worked);
    if (end - stopwatch->sampled_at >= SAMPLE_EVERY) {
        struct timespec used;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
        nanos cpu_time = (nanos)used.tv_sec * SECOND + (nanos)used.tv_nsec;
        worked = min_u64(worked, cpu_time - stopwatch->cpu_time);
        stopwatch->cpu_time = cpu_time;
        stopwatch->sampled_at = end;
    }
    note(stopwatch->longest[TURN_WORKED], end, worked);
}

nanos stopwatch_longest(const struct stopwatch *stopwatch, enum turn_measure measure, nanos now)
{
    nanos longest = 0;
    for (size_t i = 0; i < COUNT_OF(stopwatch->longest[measure]); i++) {
        uint64_t word = counter_read(&stopwatch->longest[measure][i]);
        if ((word >> 32) + 1 >= now / SECOND)
            longest = max_u64(longest, (uint32_t)word * MICROSECOND);
    }
    return longest;
}
