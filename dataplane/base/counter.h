/*
 * Counters that one thread writes and any thread reads.
 *
 * A layer lists its counters once, as X(ENUM_NAME, "name", "help") rows, and derives the enum with
 * COUNTER_ENUM and the table of names with COUNTER_INFO. Names are part of the product's interface.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct counter {
    _Atomic uint64_t value;
};

struct counter_info {
    const char *name, *help;
};

#define COUNTER_ENUM(id, name, help) id,
#define COUNTER_INFO(id, name, help) [id] = {name, help},

static inline uint64_t counter_read(const struct counter *counter)
{
    return atomic_load_explicit(&counter->value, memory_order_relaxed);
}

static inline void counter_set(struct counter *counter, uint64_t value)
{
    atomic_store_explicit(&counter->value, value, memory_order_relaxed);
}

/* A load and a store: with a single writer, a locked addition would only cost time. */
static inline void counter_add(struct counter *counter, uint64_t amount)
{
    counter_set(counter, counter_read(counter) + amount);
}
