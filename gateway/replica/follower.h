/*
 * The reading end: reads the stream and deals its entries out to the workers. It applies all that
 * it can, whatever is missing, and only a whole snapshot of a partition removes what that lacks.
 * It passes over a stream that does not continue the table which it has.
 */
#pragma once

#include "gateway/replica/ends.h"

struct follower;

/* As leader_create. It reads on from the progress's position. */
struct follower *follower_create(const struct replica_store *store, const struct replica_host *host,
                                 struct progress *progress);
void follower_destroy(struct follower *follower);

/* Returns when it is next due. `hurry` says that somebody waits for its progress. */
nanos follower_step(struct follower *follower, bool hurry, nanos now);

/*
 * In place of follower_step, for an instance that has begun to serve: reads the stream to its end,
 * for the workers to merge. Only once this returns true may a leader take its place, since that
 * replaces all that is stored. Until then it sets `due`. To follow again, make a new follower.
 */
bool follower_merge(struct follower *follower, nanos now, nanos *due);

/* Whether the table is to be offered to the active, whose own lacks part of it; and that it is. */
bool follower_has_offer(const struct follower *follower);
void follower_note_offer(struct follower *follower);

/* The table or the topology has changed by other means, so every partition needs repair. */
void follower_distrust(struct follower *follower);
