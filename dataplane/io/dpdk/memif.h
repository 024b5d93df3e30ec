/*
 * Keeps memif ports safe and connected.
 *
 * DPDK's driver unmaps its rings the moment that its control socket closes, even under a worker
 * that is reading them, and as a client it never connects a second time. So the driver is given a
 * socket of ours, and a thread passes the control messages between that and the real one. It shuts
 * the workers out before the driver hears of a disconnection, and has a client try again. Frames do
 * not pass through it.
 */
#pragma once

#include "dataplane/io/dpdk/port.h"

struct memif_keeper;

/* If `wanted`, takes the sockets of the ports that are memif. It needs no EAL. NULL on failure. */
struct memif_keeper *memif_keeper_create(struct port *ports, size_t count, bool wanted,
                                         struct error *error);

/*
 * A memif joins two ends only, so a silent instance must leave its place to the other: while not
 * wanted, the ports neither listen nor connect. Any thread; the keeper follows in its own time.
 */
void memif_keeper_want(struct memif_keeper *keeper, bool wanted);

/* Whether some port is a server, and whether anybody listens on the socket of one. Any thread. */
bool memif_keeper_can_probe(const struct memif_keeper *keeper);
bool memif_keeper_has_rival(const struct memif_keeper *keeper);

/* What port_set_up must force on this port. */
const char *memif_keeper_arguments(const struct memif_keeper *keeper, const struct port *port);

/* Once the ports are set up. A client whose server is there is connected when this returns. */
bool memif_keeper_start(struct memif_keeper *keeper, struct error *error);

/* Disconnects the peers, after which the ports may be closed. */
void memif_keeper_destroy(struct memif_keeper *keeper);
