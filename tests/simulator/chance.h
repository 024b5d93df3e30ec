/* The one source of chance. Everything in a run, the product's secrets included, comes from it. */
#pragma once

#include "dataplane/base/util.h"

extern uint64_t chance_state;

static inline uint64_t draw_word(void)
{
    return mix64(chance_state += 0x9e3779b97f4a7c15);
}

/* From 0 to `count` - 1. */
static inline uint64_t draw(uint64_t count)
{
    return (unsigned __int128)draw_word() * count >> 64;
}

static inline uint64_t draw_between(uint64_t least, uint64_t most)
{
    return least + draw(most - least + 1);
}

static inline bool draw_percent(unsigned percent)
{
    return draw(100) < percent;
}

/* Short and long spans are about equally likely. */
static inline nanos draw_span(nanos least, nanos most)
{
    nanos top = most >> draw(64 - __builtin_clzll(most / least));
    return draw_between(max_u64(top / 2, least), top);
}
