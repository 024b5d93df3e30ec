/* Resets (TS 29.018 clauses 11 and 12) name a node and no subscriber, so no partition has them. */
#pragma once

#include <gsgw/bssap.h>

#include "gateway/peers/peers.h"

/* A RESET-INDICATION or a RESET-ACK. */
static inline bool is_reset_type(const struct message *message)
{
    return UNLIKELY(message->gs_type == GSGW_BSSAP_RESET_INDICATION ||
                    message->gs_type == GSGW_BSSAP_RESET_ACK);
}

/* The name of the node or pool that a reset is in, if that is not its sender's. Otherwise NULL. */
const char *reset_false_name(const struct topology *topology, const struct message *reset);

/*
 * False unless the message is a reset that its receiver would obey, or an acknowledgement that a
 * pool has a part in. Only a PEER_RESET_RELAYED is to be sent on; the others end at the
 * coordinator.
 */
bool reset_event(const struct topology *topology, const struct message *message,
                 struct peer_event *event);

/* The MESSAGE_OWN for an order, with its payload in `buffer`. */
void reset_compose(const struct topology *topology, struct peer_order order,
                   uint8_t buffer[LINKS_COMPOSE_SIZE], struct message *message);
