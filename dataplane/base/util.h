/* The few macros and units that every layer uses. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define SWAP(a, b)                   \
    do {                             \
        __typeof__(a) swapped = (a); \
        (a) = (b);                   \
        (b) = swapped;               \
    } while (0)

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Tell the compiler which code every message runs, so that it becomes one piece. */
#define HOT_PATH __attribute__((flatten))   /* all that it calls is compiled into it, except... */
#define SIDE_PATH __attribute__((noinline)) /* ...these */

#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))
#define CACHE_LINE 64

/* Times and durations are nanoseconds. Protocol code is handed the time and never asks for it. */
typedef uint64_t nanos;
#define MICROSECOND ((nanos)1000)
#define MILLISECOND ((nanos)1000000)
#define SECOND ((nanos)1000000000)
#define MINUTE (60 * SECOND)
#define NEVER UINT64_MAX

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* `unit` is a power of two. */
static inline size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) & ~(unit - 1);
}

/* For a line that another core may hold: a plain prefetch would only share it. */
static inline void prefetch_to_write(const void *address)
{
#ifdef __x86_64__
    __asm__("prefetchw (%0)" : : "r"(address)); /* a no-op on the CPUs that lack it */
#else
    __builtin_prefetch(address, 1);
#endif
}

/* As calloc, but in cache lines that nothing else shares. */
static inline void *zeroed_lines(size_t size)
{
    void *memory = aligned_alloc(CACHE_LINE, round_up(size, CACHE_LINE));
    return memory ? memset(memory, 0, size) : NULL;
}

/* The finalizer of SplitMix64: a bijection in which each input bit moves every output bit. */
static inline uint64_t mix64(uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}
