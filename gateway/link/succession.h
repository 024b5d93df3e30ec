/* What a switchover asks of a link layer that stays in use, at either end. Its worker is parked. */
#pragma once

#include "gateway/link/links.h"

/*
 * Forgets the held messages, uncounted, since the successor has them. If the connections have moved
 * too, so have the blocks.
 */
void links_let_go(struct links *links, bool with_connections);

/* Drops the held messages as unreachable. For a layer that the predecessor's is about to replace.
 */
void links_give_up(struct links *links);

/*
 * For an instance with links of its own. `restored` is the same worker's, from links_restore, and
 * is never resumed. The nodes that its predecessor could reach get T(r) to become reachable here,
 * and the messages that it held wait for them.
 */
void links_take_held(struct links *links, const struct links *restored, nanos now);
