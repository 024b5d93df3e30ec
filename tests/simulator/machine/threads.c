/* The scheduler. Each thread has a stack of its own, and they hand the one real thread around. */

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "tests/simulator/chance.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/story.h"

#define THREADS_MAX 48
#define STACK_SIZE ((size_t)512 << 10)
#define GUARD_SIZE ((size_t)64 << 10)
#define WAITS_MAX 20000000 /* in a run; a hundred times what the longest takes */

#ifndef __SANITIZE_ADDRESS__
#define __sanitizer_start_switch_fiber(saved, bottom, size) ((void)(bottom), (void)(size))
#define __sanitizer_finish_switch_fiber(saved, bottom, size) ((void)(bottom), (void)(size))
#endif

nanos virtual_now;
struct thread *running;

static struct {
    struct thread threads[THREADS_MAX];
    nanos due[THREADS_MAX]; /* apart, since every switch reads them all */
    size_t used;
    uint64_t waits;

    struct thread outside; /* the caller of machine_run */
    const void *outside_bottom;
    size_t outside_size;

    nanos turn_cost, wake_delay; /* at most */
    unsigned preempt_every, until_preemption;
} machine;

static nanos *due_of(const struct thread *thread)
{
    return &machine.due[thread - machine.threads];
}

/* swapcontext would make a system call for each switch. The builtin must be in another function. */
static __attribute__((noinline, no_sanitize_address)) void jump(struct thread *thread)
{
    __builtin_longjmp(thread->registers, 1);
}

static void begin(void)
{
    bool is_first = !machine.outside_size;
    __sanitizer_finish_switch_fiber(NULL, is_first ? &machine.outside_bottom : NULL,
                                    is_first ? &machine.outside_size : NULL);
    running->run(running->argument);
    running->process = NULL;
    wake(running);
    wait_on(NULL, NEVER);
}

static __attribute__((noinline)) void launch(struct thread *thread)
{
    static ucontext_t context;
    thread->has_started = true;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = thread->stack, .ss_size = STACK_SIZE};
    makecontext(&context, begin, 0);
    setcontext(&context);
}

static __attribute__((noinline)) void switch_to(struct thread *next)
{
    struct thread *self = running ?: &machine.outside;
    bool leaves = next == &machine.outside;
    if (__builtin_setjmp(self->registers)) {
        __sanitizer_finish_switch_fiber(NULL, NULL, NULL);
        return;
    }
    running = leaves ? NULL : next;
    __sanitizer_start_switch_fiber(NULL, leaves ? machine.outside_bottom : next->stack,
                                   leaves ? machine.outside_size : STACK_SIZE);
    if (leaves || next->has_started)
        jump(next);
    launch(next);
}

/* Without this, ASan would keep locals on a stack of its own, which a killed thread would leak. */
const char *__asan_default_options(void)
{
    return "detect_stack_use_after_return=0";
}

static struct thread *next_due(void)
{
    for (;;) {
        size_t first = 0;
        for (size_t i = 1; i < machine.used; i++)
            first = machine.due[i] < machine.due[first] ? i : first;
        struct thread *thread = &machine.threads[first];
        if (machine.due[first] == NEVER)
            violation("every thread waits for ever");
        nanos held_until = max_u64(thread->stalled_until, thread->process->paused_until);
        if (LIKELY(held_until <= max_u64(virtual_now, machine.due[first])))
            return thread;
        machine.due[first] = held_until + draw(machine.wake_delay);
    }
}

static void yield_until(const void *object, nanos until)
{
    if (UNLIKELY(++machine.waits == WAITS_MAX))
        violation("the threads spin");
    running->awaited = object;
    *due_of(running) = until;
    struct thread *next = next_due();
    virtual_now = max_u64(virtual_now, *due_of(next));
    next->awaited = NULL;
    if (next != running)
        switch_to(next);
}

void wait_on(const void *object, nanos until)
{
    yield_until(object,
                until == NEVER ? NEVER : max_u64(until, virtual_now) + draw(machine.wake_delay));
}

void wake_thread(struct thread *thread, const void *object, nanos at)
{
    if (thread->awaited == object && at < *due_of(thread))
        *due_of(thread) = min_u64(*due_of(thread), at + draw(machine.wake_delay));
}

void wake(const void *object)
{
    for (size_t i = 0; i < machine.used; i++)
        wake_thread(&machine.threads[i], object, virtual_now);
}

void sleep_for(nanos span)
{
    wait_on(NULL, virtual_now + span);
}

void spend_turn(void)
{
    yield_until(NULL, virtual_now + 1 + draw(machine.turn_cost));
}

void maybe_preempt(void)
{
    if (LIKELY(--machine.until_preemption))
        return;
    machine.until_preemption = 1 + draw(machine.preempt_every);
    if (running->process->is_preempted)
        yield_until(NULL, virtual_now + draw_span(MICROSECOND, MILLISECOND));
}

static char *make_stack(void)
{
    extern __typeof__(mmap64) REAL(mmap64);
    char *guard = REAL(mmap64)(NULL, GUARD_SIZE + STACK_SIZE, PROT_READ | PROT_WRITE,
                               MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (guard == MAP_FAILED || mprotect(guard, GUARD_SIZE, PROT_NONE) != 0)
        violation("the simulator has no memory for a stack");
    return guard + GUARD_SIZE;
}

struct thread *thread_start(struct process *process, void *(*run)(void *), void *argument)
{
    struct thread *thread = machine.threads;
    while (thread < machine.threads + THREADS_MAX && thread->run) /* it is free once it is joined */
        thread++;
    if (thread == machine.threads + THREADS_MAX)
        violation("the simulator has no room for another thread");
    machine.used = max_u64(machine.used, thread - machine.threads + 1);
    *thread = (struct thread){.process = process,
                              .run = run,
                              .argument = argument,
                              .stack = thread->stack ?: make_stack()};
    ASAN_UNPOISON_MEMORY_REGION(thread->stack, STACK_SIZE);
    *due_of(thread) = virtual_now + draw(machine.wake_delay);
    return thread;
}

void thread_join(struct thread *thread)
{
    while (thread->process)
        wait_on(thread, NEVER);
    thread->run = NULL;
}

struct thread *thread_of(pthread_t handle)
{
    return &machine.threads[handle];
}

void process_visit(const struct process *process, void (*visit)(struct thread *thread))
{
    for (size_t i = 0; i < machine.used; i++)
        if (machine.threads[i].process == process)
            visit(&machine.threads[i]);
}

static void end_thread(struct thread *thread)
{
    *thread = (struct thread){.stack = thread->stack};
    *due_of(thread) = NEVER;
}

void process_kill(struct process *process)
{
    process_visit(process, end_thread);
    descriptors_release(process);
    memory_release(process);
    process->paused_until = 0;
}

void machine_run(struct process *process, void *(*first)(void *argument))
{
    for (size_t i = 0; i < machine.used; i++)
        end_thread(&machine.threads[i]);
    machine.used = machine.waits = 0;
    machine.turn_cost = draw_span(2 * MICROSECOND, 200 * MICROSECOND);
    machine.wake_delay = draw_span(2 * MICROSECOND, 500 * MICROSECOND);
    machine.until_preemption = machine.preempt_every = draw_span(30, 10000);
    virtual_now = MACHINE_START;
    switch_to(thread_start(process, first, NULL));
}

void machine_halt(void)
{
    switch_to(&machine.outside);
    abort();
}

STAND_IN(int, pthread_create, pthread_t *handle, const pthread_attr_t *attributes UNUSED,
         void *(*run)(void *), void *argument)
{
    *handle = thread_start(running->process, run, argument) - machine.threads;
    return 0;
}

STAND_IN(int, pthread_join, pthread_t handle, void **result UNUSED)
{
    thread_join(thread_of(handle));
    return 0;
}

STAND_IN(int, pthread_setname_np, pthread_t handle UNUSED, const char *name UNUSED)
{
    return 0;
}
