/* A stream in Redis: PREFIX:stream with PREFIX:receipt, or PREFIX:offer. For one thread. */
#pragma once

#include "gateway/daemon/redis/store.h"
#include "gateway/replica/ends.h"

struct gateway;

enum stream_kind {
    STREAM_OF_ACTIVE,
    STREAM_OFFERED,
};

struct stream {
    struct replica_store calls;
    const struct gateway *gateway;
    struct store *store;
    enum stream_kind kind;
    char instance[HA_NAME_SIZE];
    char network[NETWORK_NAME_SIZE];
    redisReply *appended, *read, *head; /* the last replies, which results point into */

    /* As the last append left them. */
    uint64_t connection;
    long long length;
};

void stream_open(struct stream *stream, const struct gateway *gateway, struct store *store,
                 enum stream_kind kind);

/* A zeroed one may be closed too. */
void stream_close(struct stream *stream);
