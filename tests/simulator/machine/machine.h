/*
 * Processes and threads inside one real thread, on a virtual clock.
 *
 * A thread runs until it waits or is preempted, and the next is always the one that is due first.
 * Chance decides how late each wakes, and so the interleaving. The files of this folder stand in
 * for what the product asks of Linux, libc and liburcu.
 */
#pragma once

#include <pthread.h>

#include "dataplane/base/util.h"

#define PROCESS_BLOCKS_MAX 4096
#define MACHINE_START (1000 * SECOND)

/* Zero is one that does not run. */
struct process {
    const char *name;
    nanos clock_offset; /* its clock is so far ahead of `virtual_now` */
    nanos paused_until;
    bool is_preempted; /* at random, in the middle of its turns */

    void *blocks[PROCESS_BLOCKS_MAX]; /* from malloc */
    size_t block_count, mapping_count;
};

struct thread {
    struct process *process; /* NULL once it has ended */
    const void *awaited;
    nanos stalled_until;
    bool rcu_online, rcu_awaited;

    void *(*run)(void *argument);
    void *argument;
    bool has_started;
    void *registers[5];
    char *stack;
};

extern nanos virtual_now;
extern struct thread *running; /* NULL outside machine_run */

/* Runs `first` as a thread of `process`, until some thread calls machine_halt. */
void machine_run(struct process *process, void *(*first)(void *argument));
_Noreturn void machine_halt(void);

struct thread *thread_start(struct process *process, void *(*run)(void *), void *argument);
void thread_join(struct thread *thread);
struct thread *thread_of(pthread_t handle);

/* Calls `visit` for each of its threads. */
void process_visit(const struct process *process, void (*visit)(struct thread *thread));

/* Ends its threads where they stand, and takes back all that it holds. Not from one of them. */
void process_kill(struct process *process);

/* Until `until`, or a wake of `object`. It may end early for no reason. */
void wait_on(const void *object, nanos until);
void wake(const void *object);

/* Ends a wait on `object` at that time at the latest. */
void wake_thread(struct thread *thread, const void *object, nanos at);

void sleep_for(nanos span);

/* What a turn of a thread costs. */
void spend_turn(void);

/* Now and then lets the others run. */
void maybe_preempt(void);

/* For process_kill. */
void memory_release(struct process *process);
void descriptors_release(const struct process *process);

/* Before the first run. */
void memory_set_up(void);

/* The heartbeat's UDP: what becomes of each datagram. Returns how many copies arrive, and when. */
unsigned datagram_fate(nanos arrivals[2]);

/* When a frame next comes for the running thread, which has not been woken for it; or NEVER. */
nanos card_next_arrival(void);
