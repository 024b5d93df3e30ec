/*
 * The thread that copies the subscribers and the coordinator's state through Redis, over a
 * connection of its own. An instance with an `ha` section has one, as `gateway->replicator`, which
 * follows from the start.
 *
 * Any thread but a worker may make these calls. Only those with a `limit` wait, RCU-offline.
 * It uses the coordinator's `peers` even during a freeze: write to those under topology_seize.
 */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/replica/status.h"

struct replicator;

/*
 * Makes this instance the source, and sends everything anew. Call it before serving, and before a
 * thaw: nothing more is taken from the stream. Call it again if the term changes.
 */
void replicator_lead(struct replicator *replicator, uint64_t term);

/*
 * Makes this instance a copy. The table stays, and is mended partition by partition. Call it again
 * if anything else has written to a standby's table, such as a switchover that was given up.
 *
 * While it follows, the coordinator sends no reset and the workers evict nothing.
 */
void replicator_follow(struct replicator *replicator);

/*
 * For one that follows, and is not frozen: waits until all that Redis now holds has been applied.
 * False after `limit`, and at once if Redis is known to be down. The table is usable either way.
 */
bool replicator_catch_up(struct replicator *replicator, nanos limit);

/*
 * For one that leads, frozen or not: waits until every change so far has got that far. It gives up
 * at once if Redis is down, or for FLUSH_TO_STANDBY if there is no standby.
 */
bool replicator_flush(struct replicator *replicator, enum flush_depth depth, nanos limit,
                      struct error *error);

struct replica_status replicator_status(struct replicator *replicator);
