/* The writing end: turns the workers' journals into batches, and repairs the stream after a break.
 */
#pragma once

#include "gateway/replica/ends.h"

struct leader;

/*
 * `lineage` is random, and not 0. The progress is the caller's, and goes on from the role before.
 * The three must outlive it. NULL if there is no memory.
 */
struct leader *leader_create(const struct replica_store *store, const struct replica_host *host,
                             struct progress *progress, uint64_t term, uint64_t lineage);
void leader_destroy(struct leader *leader);

/* Returns when it is next due. `hurry` says that somebody waits for its progress. */
nanos leader_step(struct leader *leader, bool hurry, nanos now);

/* Whether the standby waits for its table to be merged. */
bool leader_is_offered(const struct leader *leader);
