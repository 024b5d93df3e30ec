/* Resets (TS 29.018 clauses 11 and 12) name a node and not a subscriber, so no partition has them.
 */
#pragma once

#include "gateway/link/message.h"

/* Whether it is a RESET-INDICATION that its receiver will obey. */
bool reset_is_indication(const struct topology *topology, const struct message *message);

/*
 * The nodes that get an indication or its acknowledgement: the target, or every member of the pool.
 * 0 for any other message.
 */
size_t reset_audience(const struct topology *topology, const struct message *message,
                      const node_id **nodes);
