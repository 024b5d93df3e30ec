/* The congestion level of each link, from its backlog, with marks for onset and abatement. */
#pragma once

#include "gateway/link/state.h"

#define CONGESTION_LEVEL_MAX 3
#define CONGESTION_FULL UINT32_MAX /* the charge for a message that found no room */

void congestion_measure(struct links *links, link_id link, nanos now);

/* Accounts for a payload that was queued, and measures each time that enough have been. */
static inline void congestion_charge(struct links *links, link_id link, size_t length, nanos now)
{
    const int64_t framing = 32;
    struct link_traffic *traffic = &links->traffic[link];
    traffic->credit -= (int64_t)length + framing;
    if (UNLIKELY(traffic->credit < 0))
        congestion_measure(links, link, now);
}

/* When the set's `congestion_due` has come. */
void congestion_step(struct links *links, struct set_state *set, nanos now);
