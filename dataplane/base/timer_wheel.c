#include "dataplane/base/timer_wheel.h"

static void stop(struct timer_wheel *wheel, struct timer *timer)
{
    LIST_REMOVE(timer, chain);
    timer->running = false;
    if (LIST_EMPTY(&wheel->slots[timer->slot]))
        wheel->occupied[timer->slot / 64] &= ~(1ULL << timer->slot % 64);
}

void timer_set(struct timer_wheel *wheel, struct timer *timer, nanos when)
{
    if (timer->running)
        stop(wheel, timer);
    if (when == NEVER)
        return;
    /* A timer beyond the last slot waits there, and is placed again when that is reached. */
    uint64_t tick = when / TIMER_TICK + (when % TIMER_TICK != 0);
    tick = min_u64(max_u64(tick, wheel->tick + 1), wheel->tick + TIMER_SLOTS);
    timer->when = when;
    timer->slot = tick % TIMER_SLOTS;
    timer->running = true;
    LIST_INSERT_HEAD(&wheel->slots[timer->slot], timer, chain);
    wheel->occupied[timer->slot / 64] |= 1ULL << timer->slot % 64;
}

/* The first tick in first..last whose slot has a timer, or NEVER. */
static uint64_t first_occupied(const struct timer_wheel *wheel, uint64_t first, uint64_t last)
{
    for (uint64_t tick = first; tick <= last; tick = (tick | 63) + 1) {
        uint64_t bits = wheel->occupied[tick % TIMER_SLOTS / 64] >> tick % 64;
        if (bits) {
            tick += __builtin_ctzll(bits);
            return tick <= last ? tick : NEVER;
        }
    }
    return NEVER;
}

static void turn_to(struct timer_wheel *wheel, uint64_t target)
{
    uint64_t last = min_u64(target, wheel->tick + TIMER_SLOTS);
    uint64_t tick = wheel->tick + 1;
    while ((tick = first_occupied(wheel, tick, last)) != NEVER) {
        struct timer *timer = LIST_FIRST(&wheel->slots[tick % TIMER_SLOTS]);
        stop(wheel, timer);
        timer->running = true;
        LIST_INSERT_HEAD(&wheel->reached, timer, chain);
    }
    wheel->tick = target;
}

struct timer *timer_expire(struct timer_wheel *wheel, nanos now)
{
    if (now / TIMER_TICK > wheel->tick)
        turn_to(wheel, now / TIMER_TICK);
    struct timer *timer;
    while ((timer = LIST_FIRST(&wheel->reached))) {
        stop(wheel, timer);
        if (timer->when <= now)
            return timer;
        timer_set(wheel, timer, timer->when);
    }
    return NULL;
}

nanos timer_deadline(const struct timer_wheel *wheel)
{
    if (!LIST_EMPTY(&wheel->reached))
        return 0;
    uint64_t tick = first_occupied(wheel, wheel->tick + 1, wheel->tick + TIMER_SLOTS);
    return tick == NEVER ? NEVER : tick * TIMER_TICK;
}
