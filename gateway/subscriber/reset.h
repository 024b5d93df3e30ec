/* Resets (TS 29.018 clauses 11 and 12) name a node and no subscriber, so no partition has them. */
#pragma once

#include "gateway/peers/peers.h"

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
