/* Events in the operator's words. */
#pragma once

#include <jansson.h>

#include "gateway/explain/event.h"

const char *fate_name(enum fate fate);

/* The drop reason's name, or NULL. */
const char *fate_drop_name(enum fate fate);

/*
 * Everything but the time: `type`, `cause`, `from`, `to`, `pool`, `outcome`, `reason` and `text`.
 * `stopped` says that a message which was sent on did not leave at once.
 */
json_t *event_describe(const struct topology *topology, const struct event *event, bool stopped);
