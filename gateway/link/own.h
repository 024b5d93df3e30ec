/* The SCCP messages that the gateway makes: returns, answers for a pool, and management. */
#pragma once

#include "gateway/link/state.h"

/*
 * Encodes `sccp` into `buffer` and completes `message` as a MESSAGE_OWN. The caller has set its
 * flow, OPC, DPC and target. Returns the length, or 0 if it does not fit.
 */
size_t own_make(const struct topology *topology, const struct gsgw_sccp_message *sccp,
                uint8_t *buffer, size_t size, struct message *message);

/* As links_refuse, with a return cause other than the reason's usual one. */
void own_refuse(struct links *links, const struct message *message, enum drop_reason reason,
                enum gsgw_sccp_cause cause);
