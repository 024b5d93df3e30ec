/* Where a trace sees each M3UA message as it goes into a send queue. */
#pragma once

#include <gsgw/octets.h>
#include <stdatomic.h>

#include "dataplane/base/sender.h"

struct tap {
    _Atomic unsigned listeners; /* any thread may change it */
    void (*sent)(void *context, link_id link, struct gsgw_octets message);
    void *context;
};

static inline bool tap_is_open(const struct tap *tap)
{
    return UNLIKELY(atomic_load_explicit(&tap->listeners, memory_order_relaxed));
}
