/*
 * Timers for one thread. Setting, cancelling and expiring each take constant time, and a turn in
 * which nothing expires costs a comparison. A timer never expires early, and at most a tick late.
 */
#pragma once

#include <sys/queue.h>

#include "dataplane/base/util.h"

#define TIMER_TICK ((nanos)1 << 20)
#define TIMER_SLOTS 4096

/* Embedded in its owner. A zeroed timer is not running. */
struct timer {
    LIST_ENTRY(timer) chain;
    nanos when;
    uint16_t slot;
    bool running;
};

/* A zeroed wheel is empty. It must not move while a timer runs. */
struct timer_wheel {
    uint64_t tick;              /* the slots hold the TIMER_SLOTS ticks after this one */
    LIST_HEAD(, timer) reached; /* taken from slots that time has passed */
    uint64_t occupied[TIMER_SLOTS / 64];
    LIST_HEAD(, timer) slots[TIMER_SLOTS];
};

/* Starts the timer, or moves it. NEVER cancels it. */
void timer_set(struct timer_wheel *wheel, struct timer *timer, nanos when);

/* A timer whose time has come, now stopped, or NULL. Call it until it gives NULL. */
struct timer *timer_expire(struct timer_wheel *wheel, nanos now);

/* When to call timer_expire next, or NEVER. For a distant timer it is earlier than need be. */
nanos timer_deadline(const struct timer_wheel *wheel);
