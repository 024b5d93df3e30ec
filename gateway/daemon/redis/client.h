/* A connection to one server, be it Redis or a sentinel: its addresses, TLS, login and errors. */
#pragma once

#include "gateway/daemon/redis/connection.h"
#include "gateway/daemon/redis/fault.h"

struct client {
    /* The owner sets these. */
    const struct redis_config *config;
    const struct redis_login *login;
    int stop_bell;                    /* an eventfd */
    bool (*accepts)(struct client *); /* judges the server after the login; may be NULL */
    bool pinned;                      /* no name server may be asked */
    bool is_node;                     /* a Cluster named the server, and not the configuration */

    struct redis_connection *connection; /* NULL while there is none */
    struct redis_server server, address; /* last tried. Errors and TLS go by `server` */
    bool hurried;
    bool in_cluster; /* the server is a node of one */
    struct fault fault;
};

/*
 * Connects to the first address of the server that is accepted. Those that have failed before come
 * last. It stops at one that redirects, and starts on no further one after `redis_timeout`.
 * `hurried` says that the caller has another server to try, so that this one gets less time.
 */
bool client_connect(struct client *client, struct redis_server server, bool hurried);

/* Connects to that one address of the server. */
bool client_connect_at(struct client *client, struct redis_server server,
                       struct redis_server address);

void client_close(struct client *client);

/*
 * Each returns a reply that is no error, for freeReplyObject, or NULL with `fault`. A fault of the
 * server closes the connection. The format is hiredis's.
 */
redisReply *client_send(struct client *client, struct request request);
redisReply *client_ask(struct client *client, const char *format, ...);

/* Frees the reply, and returns whether there was one. */
bool client_succeeded(redisReply *reply);

/* Gives the server up for this cause, and returns false. */
bool client_fail(struct client *client, enum store_failure failure, const char *cause);

/* Returns false as soon as the stop bell has rung. */
bool client_sleep(const struct client *client, nanos span);

/* The value of a field in a reply that lists names and values in turn, or "". */
const char *client_field(const redisReply *reply, const char *name);
