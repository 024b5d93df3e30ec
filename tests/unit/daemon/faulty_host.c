/*
 * Preloaded into a gateway by the system tests. HOST_CLOCK_AHEAD moves the calendar by so many
 * seconds, and the disk hangs while the file HOST_DISK_HANGS exists.
 */
#include <poll.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
int clock_gettime(clockid_t clock, struct timespec *time)
{
    int result = (int)syscall(SYS_clock_gettime, clock, time);
    const char *ahead = clock == CLOCK_REALTIME ? getenv("HOST_CLOCK_AHEAD") : NULL;
    time->tv_sec += ahead ? strtol(ahead, NULL, 10) : 0;
    return result;
}

static void await_disk(void)
{
    const char *path = getenv("HOST_DISK_HANGS");
    while (path && access(path, F_OK) == 0)
        poll(NULL, 0, 10);
}

int fdatasync(int file)
{
    await_disk();
    return (int)syscall(SYS_fdatasync, file);
}

int flock(int file, int operation)
{
    await_disk();
    return (int)syscall(SYS_flock, file, operation);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
