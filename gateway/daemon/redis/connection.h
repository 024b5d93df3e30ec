/*
 * A socket to Redis, with or without TLS. hiredis only formats the commands and parses the replies:
 * its own connections have no TLS before version 1.0, and follow a reply for as long as it drips.
 */
#pragma once

#include <hiredis/hiredis.h>

#include "dataplane/base/error.h"
#include "gateway/daemon/redis/tls.h"

#define STORE_REPLY_MAX (513U << 20) /* Redis itself holds no value above 512 MiB */
#define STORE_REPLY_TIMEOUTS 10      /* times `redis_timeout`, which bounds each silence */

#define CONNECTION_STOPPED "the connection was closed, to stop"

/* A wait for the server fails after `silence`, or as soon as the eventfd `stop_bell` has rung. */
struct patience {
    nanos silence;
    int stop_bell;
};

struct reply_limits {
    size_t octets;
    nanos time;
};

/* A command in Redis's protocol. It is kept until its reply, since it may have to be sent again. */
struct request {
    char *octets;
    size_t length;
};

struct redis_connection;

/*
 * Gives up to `most` addresses of a server, or 0 with the cause. A Unix socket is its own address.
 * Without `may_look_up`, a host that is a name has none.
 */
size_t redis_connection_resolve(const struct redis_server *server, bool may_look_up,
                                struct redis_server *addresses, size_t most, struct error *cause);

/* After any of the following has failed, the connection can only be closed. */
struct redis_connection *redis_connection_open(const struct redis_server *address,
                                               struct patience patience, struct error *cause);
bool redis_connection_start_tls(struct redis_connection *connection, const struct redis_tls *config,
                                struct tls_names names, struct patience patience,
                                struct error *cause);

/* Returns the reply, which may be an error from Redis, or NULL with the cause. */
redisReply *redis_connection_exchange(struct redis_connection *connection, struct request request,
                                      struct patience patience, struct reply_limits limits,
                                      struct error *cause);

void redis_connection_close(struct redis_connection *connection);
