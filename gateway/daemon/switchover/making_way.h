/* An active that hands over unasked, because its standby is the fitter. docs/fitness.md says when.
 */
#pragma once

#include "gateway/replica/fitness.h"

struct gateway;

/* Any thread but a worker: whether making_way_attend is due. `last` is the caller's memory. */
bool making_way_is_due(const struct gateway *gateway, struct comparison *last);

/* The main thread's. Zero it at the start. */
struct way_watch {
    struct making_way rule;
    uint32_t standby_fitness; /* as last seen */
};

/* RCU-offline. */
void making_way_attend(struct way_watch *watch, struct gateway *gateway);
