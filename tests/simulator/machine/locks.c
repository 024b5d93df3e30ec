/* Mutexes, conditions, the futex and RCU. Each keeps its state in the product's own object. */

#include <errno.h>
#include <linux/futex.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <urcu/urcu-qsbr.h>

#include "tests/simulator/machine/machine.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/story.h"

/* Laid over the start of a mutex or a read-write lock, which is zero when that is made. */
struct __attribute__((may_alias)) lock {
    uint8_t readers, writers_waiting;
    bool written, contended;
};

static nanos deadline_of(const struct timespec *time)
{
    nanos local = (nanos)time->tv_sec * SECOND + (nanos)time->tv_nsec;
    return local - min_u64(local, running->process->clock_offset);
}

static void await_release(struct lock *lock, nanos until)
{
    lock->contended = true;
    wait_on(lock, until);
}

static int release(struct lock *lock)
{
    lock->readers -= lock->readers > 0;
    lock->written = false;
    if (lock->contended)
        wake(lock);
    lock->contended = false;
    return 0;
}

static int lock_to_write(struct lock *lock, nanos until)
{
    maybe_preempt();
    lock->writers_waiting++;
    while ((lock->written || lock->readers) && virtual_now < until)
        await_release(lock, until);
    lock->writers_waiting--;
    if (lock->written || lock->readers) {
        wake(lock);
        return ETIMEDOUT;
    }
    lock->written = true;
    return 0;
}

STAND_IN(int, pthread_mutex_lock, pthread_mutex_t *mutex)
{
    return lock_to_write((struct lock *)mutex, NEVER);
}

STAND_IN(int, pthread_mutex_unlock, pthread_mutex_t *mutex)
{
    return release((struct lock *)mutex);
}

STAND_IN(int, pthread_rwlock_rdlock, pthread_rwlock_t *rwlock)
{
    struct lock *lock = (struct lock *)rwlock;
    maybe_preempt();
    while (lock->written || lock->writers_waiting)
        await_release(lock, NEVER);
    lock->readers++;
    return 0;
}

STAND_IN(int, pthread_rwlock_timedwrlock, pthread_rwlock_t *rwlock, const struct timespec *until)
{
    return lock_to_write((struct lock *)rwlock, deadline_of(until));
}

STAND_IN(int, pthread_rwlock_unlock, pthread_rwlock_t *rwlock)
{
    return release((struct lock *)rwlock);
}

/* The first octet of a condition counts those that wait. */
static int await_condition(pthread_cond_t *condition, pthread_mutex_t *mutex, nanos until)
{
    release((struct lock *)mutex);
    ++*(uint8_t *)condition;
    wait_on(condition, until);
    --*(uint8_t *)condition;
    bool timed_out = virtual_now >= until;
    lock_to_write((struct lock *)mutex, NEVER);
    return timed_out ? ETIMEDOUT : 0;
}

STAND_IN(int, pthread_cond_wait, pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    return await_condition(condition, mutex, NEVER);
}

STAND_IN(int, pthread_cond_timedwait, pthread_cond_t *condition, pthread_mutex_t *mutex,
         const struct timespec *until)
{
    return await_condition(condition, mutex, deadline_of(until));
}

STAND_IN(int, pthread_cond_broadcast, pthread_cond_t *condition)
{
    if (*(uint8_t *)condition)
        wake(condition);
    return 0;
}

STAND_IN(int, pthread_cond_signal, pthread_cond_t *condition)
{
    return __wrap_pthread_cond_broadcast(condition);
}

STAND_IN(long, syscall, long number, ...)
{
    if (number != SYS_futex)
        violation("the simulator has no stand-in for system call %ld", number);
    va_list arguments;
    va_start(arguments, number);
    const uint32_t *word = va_arg(arguments, const uint32_t *);
    int operation = va_arg(arguments, int);
    uint32_t expected = va_arg(arguments, uint32_t);
    va_end(arguments);
    if (operation == FUTEX_WAKE_PRIVATE)
        wake(word);
    else if (*word == expected)
        wait_on(word, NEVER);
    return 0;
}

/* RCU. A grace period ends when each thread that was online has been quiescent. */

static void pass_quiescent_state(void)
{
    if (running->rcu_awaited)
        wake(running->process);
    running->rcu_awaited = false;
}

void urcu_qsbr_thread_online(void)
{
    running->rcu_online = true;
}

void urcu_qsbr_thread_offline(void)
{
    running->rcu_online = false;
    pass_quiescent_state();
}

void urcu_qsbr_register_thread(void)
{
    urcu_qsbr_thread_online();
}

void urcu_qsbr_unregister_thread(void)
{
    urcu_qsbr_thread_offline();
}

/* A worker calls this once a turn. */
void urcu_qsbr_quiescent_state(void)
{
    pass_quiescent_state();
    spend_turn();
}

static void await_reader(struct thread *thread)
{
    thread->rcu_awaited = thread->rcu_online && thread != running;
    while (thread->rcu_awaited)
        wait_on(running->process, NEVER);
}

void urcu_qsbr_synchronize_rcu(void)
{
    process_visit(running->process, await_reader);
}
