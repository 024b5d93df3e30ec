/* Whom a message is from: a link set speaks only for the nodes behind it. */
#pragma once

#include "gateway/link/state.h"

/* Why a message is turned away, as a phrase for the log; NULL if it is not. */
typedef const char *screen_verdict;

/*
 * Sets `source` to the node that the calling party names, or else the OPC; or to NO_NODE if neither
 * names one. `calling` may be NULL.
 */
screen_verdict screen_attribute(const struct topology *topology, link_set_id link_set, uint32_t opc,
                                const struct gsgw_sccp_address *calling, node_id *source);
