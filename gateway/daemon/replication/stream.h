/* The replication stream in Redis: the keys PREFIX:stream and PREFIX:receipt. For one thread. */
#pragma once

#include "gateway/daemon/redis/store.h"
#include "gateway/replica/ends.h"

struct stream {
    struct replica_store calls;
    struct store *store;
    char instance[HA_NAME_SIZE];
    char network[NETWORK_NAME_SIZE];
    redisReply *appended, *read; /* the last replies, which results point into */

    /* As the last append left them. */
    uint64_t connection;
    long long length;
};

/* Does not connect. Close it even if this fails; a zeroed one may be closed too. */
bool stream_open(struct stream *stream, const struct ha_config *config, struct error *error);
void stream_close(struct stream *stream);
