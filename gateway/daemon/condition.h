/* Condition variables that go by clock_now. */
#pragma once

#include <errno.h>
#include <pthread.h>

#include "dataplane/base/util.h"

static inline void condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

/* False once the time has come. */
static inline bool condition_wait(pthread_cond_t *condition, pthread_mutex_t *lock, nanos until)
{
    struct timespec time = {(time_t)(until / SECOND), (long)(until % SECOND)};
    return pthread_cond_timedwait(condition, lock, &time) != ETIMEDOUT;
}
