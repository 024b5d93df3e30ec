/*
 * The links that the operator has blocked, as they are stored: a list beside the link layers, which
 * any thread may read. All of these do nothing for a gateway without `copies`.
 */
#pragma once

#include "gateway/daemon/gateway.h"
#include "gateway/daemon/replication/copies.h"

/* The main thread. */

void blocks_note(struct gateway *gateway, link_id link, bool blocked);

/* While frozen: from the list to the link layers, and the other way. */
void blocks_apply(struct gateway *gateway);
void blocks_collect(struct gateway *gateway);

/* In a reload. `heirs` gives each of the `count` old links' new id, or NO_LINK. */
void blocks_renumber(struct gateway *gateway, const link_id *heirs, size_t count);

/* Any thread, within topology_hold. The form is a count in 2 octets, and the names. */

void blocks_save(const struct gateway *gateway, struct archive *archive);
void blocks_restore(struct gateway *gateway, struct reader saved);
