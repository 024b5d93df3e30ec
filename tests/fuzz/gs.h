/* Inputs whose steps are BSSAP+ messages from the station's nodes, and its events. */
#pragma once

#include "tests/fuzz/station.h"

typedef void gs_check(struct gsgw_octets gs);

/* The steps alone, on a station that is open. `check` may be NULL. */
void gs_steps(struct reader input, gs_check *check);

/* On a station of its own. The counts of associations must then agree with the records. */
void gs_play(const struct topology *network, struct reader input, gs_check *check);

/* A step with a message in the sender's dialect. Each has the same IMSI and area. */
void archive_gs(struct archive *script, const struct topology *network, node_id from, party_id to,
                uint8_t type);

/* Every type of message, between every kind of party, and the ways to lose a member. */
void gs_seeds(const struct topology *network);
