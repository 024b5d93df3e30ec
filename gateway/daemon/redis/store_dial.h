/* The making of a store's connection: Sentinel, TLS and the login. */
#pragma once

#include "gateway/daemon/redis/store.h"

struct store_dial {
    struct redis_config config;
    size_t sentinel;            /* the one to ask first */
    struct redis_server server; /* the one last talked to, which messages name */
    struct redis_server master; /* of the last connection that was made, */
    char address[HA_TEXT_SIZE]; /* and what its name stood for; empty if there was none by IP */
    bool pinned;                /* see store_pin */
    enum store_failure failure;
    struct error error;
};

/* A connection to the master, ready for commands; or NULL, with `failure` and `error`. */
redisContext *store_dial(struct store_dial *dial);

/*
 * The reply to the oldest command that has been appended, unless that is a failure. Then NULL, with
 * `failure` and `error`, and after STORE_UNREACHABLE the connection is of no more use.
 */
redisReply *store_dial_reply(struct store_dial *dial, redisContext *connection);
