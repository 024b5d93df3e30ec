/*
 * Moving the live DPDK associations to another process, which may have other workers, link ids and
 * MAC addresses. Connections on sockets cannot move.
 *
 *     old: park the workers, or transport_hold, once network_is_settled; network_save; then
 * transport_let_go if the switchover commits, or else transport_hold(false) and transport_announce
 *     new: network_resume; then transport_serve if it commits, or else network_discard_resumed
 *
 * What takes a network is called while every worker is parked; the rest is as in service.h.
 */
#pragma once

#include "dataplane/io/service.h"

/* Whether a transport has told its worker of every connection's end, and given all it had read. */
bool transport_is_settled(const struct transport *transport);
bool network_is_settled(const struct network *network);

/*
 * Appends every association, with its queues, and the neighbours. It changes nothing. Fails if the
 * network is not settled, or for want of memory.
 */
bool network_save(const struct network *network, struct archive *archive, nanos now,
                  struct error *error);

/*
 * Takes all of that into a silent network, or nothing: each link must be there by name, with the
 * addresses that its association uses. The associations rest until transport_serve, and no
 * TRANSPORT_UP is given for them; transport_link_status says which links are connected, and the
 * sender works at once. No link is paused.
 */
bool network_resume(struct network *network, struct reader saved, nanos now, struct error *error);

/* Undoes network_resume, without an event or a frame. */
void network_discard_resumed(struct network *network);

/*
 * As transport_fall_silent, but what the associations hold now lives elsewhere: TRANSPORT_DOWN
 * comes with nothing received, unsent or in doubt.
 *
 * The peers' packets that have waited in the ports since the hold are passed on to whoever
 * announces our addresses, so that no peer waits for its retransmission timer. Keep the workers
 * turning for some 100 ms after the successor serves.
 */
void transport_let_go(struct transport *transport, nanos now);
