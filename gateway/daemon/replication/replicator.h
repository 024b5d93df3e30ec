/*
 * The thread that copies the subscribers and the coordinator's state through Redis, over a
 * connection of its own. An instance with an `ha` section has one, as `gateway->replicator`, which
 * follows from the start.
 *
 * Any thread but a worker may make these calls. Only those with a `limit` wait, RCU-offline.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "gateway/replica/status.h"

struct gateway;
struct replicator;

/*
 * Makes this instance the source, as copies_serve does, and sends everything anew. Call it while
 * frozen, before serving, and again at any time if the term changes.
 */
void replicator_lead(struct replicator *replicator, uint64_t term);

/*
 * Makes this instance a copy. The table stays, and is mended partition by partition. Call it again
 * if anything else has written to a standby's table, such as a switchover that was given up.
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

/* The active's verification tags as last received, for transport_abort_tagged. The caller frees. */
struct archive replicator_take_tags(struct replicator *replicator);

/* Its life, on the main thread. All but the first take NULL. */

/* Before the coordinator and the workers start, and after they have. */
struct replicator *replicator_create(struct gateway *gateway, struct error *error);
bool replicator_start(struct replicator *replicator, struct error *error);

/* Before the workers stop, which may still owe snapshots, and after. Each may wait 2 s for Redis.
 */
void replicator_prepare_stop(struct replicator *replicator);
void replicator_stop(struct replicator *replicator);

/* After the coordinator has stopped. */
void replicator_destroy(struct replicator *replicator);

void replicator_print_log(struct replicator *replicator);
