/*
 * Turns the product's sizes down and its counters up, so that a short run fills the one and wraps
 * the other.
 */
#pragma once

#include <stdint.h>

/* Before each run. */
void scale_draw(void);

/* For redis_begin. */
uint64_t scale_first_term(void);
