/* The clock, sleep and random numbers. */

#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "tests/simulator/chance.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/machine/stand_in.h"

/* So that a loop which only watches the clock comes to an end. */
#define COST_OF_READING (MICROSECOND / 4)

STAND_IN(int, clock_gettime, clockid_t clock, struct timespec *time)
{
    if (!running)
        return REAL(clock_gettime)(clock, time);
    nanos local = (virtual_now += COST_OF_READING) +
                  (clock == CLOCK_REALTIME ? 0 : running->process->clock_offset);
    *time = (struct timespec){(time_t)(local / SECOND), (long)(local % SECOND)};
    return 0;
}

/* Linux lets a sleep run over by 50 us, which also spares the simulator most of a busy wait. */
STAND_IN(int, usleep, useconds_t microseconds)
{
    sleep_for((microseconds + 50) * MICROSECOND);
    return 0;
}

STAND_IN(ssize_t, getrandom, void *buffer, size_t length, unsigned flags UNUSED)
{
    for (size_t i = 0; i < length; i++)
        ((uint8_t *)buffer)[i] = draw(256);
    return (ssize_t)length;
}

STAND_IN(pid_t, getpid, void)
{
    return 1;
}

STAND_IN(int, setpriority, __priority_which_t which UNUSED, id_t who UNUSED, int priority UNUSED)
{
    return 0;
}
