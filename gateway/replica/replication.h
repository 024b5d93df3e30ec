/*
 * An instance's part in one stream: it reads while it follows, and once it leads it merges what it
 * has not read and then writes.
 *
 * A standby whose table has something that the active's lacks keeps it, and writes it to a second
 * stream, the offer. The active merges that, and then sends everything anew.
 */
#pragma once

#include "gateway/replica/follower.h"
#include "gateway/replica/leader.h"

struct wish {
    uint64_t number; /* grows with each, from 1 */
    uint64_t term;   /* 0 to follow */
};

/* A stream, and whichever end of it this instance is. */
struct stream_end {
    const struct replica_store *store;
    struct leader *leader;
    struct follower *follower;
    struct progress progress;
    struct retention retention;
};

struct replication {
    const struct replica_host *host;
    struct stream_end stream, offer;
    uint64_t granted; /* the wish */
    uint64_t random;
};

/* `offer` may be NULL. The stores and the host must outlive it. */
void replication_init(struct replication *replication, const struct replica_host *host,
                      const struct replica_store *stream, const struct replica_store *offer,
                      uint64_t seed);
void replication_end(struct replication *replication);

/* As follower_distrust, for whatever it reads. */
void replication_distrust(struct replication *replication);

/* What it has not read of the stream, it will write over. */
void replication_stop_reading(struct replication *replication);

/* Returns when it is next due. `hurry` says that somebody waits for its progress. */
nanos replication_step(struct replication *replication, struct wish wish, bool hurry, nanos now);
