/* One run: a network starts, is used and struck, is mended, and must then be right. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* False if an invariant is broken, which `story` then names. */
bool run_seed(uint64_t seed);
