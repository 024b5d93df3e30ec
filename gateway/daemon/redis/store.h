/*
 * A connection to the pair's Redis, for one thread, which it blocks. It connects when it is used,
 * follows the master through Sentinel or a Cluster, and backs off while that fails. No server is
 * waited for longer than `redis_timeout`, so a command that blocks in Redis must ask for less than
 * that. An error names its cause and never a secret. All stores of a process must be opened with
 * the same configuration, and the process must ignore SIGPIPE.
 */
#pragma once

#include <hiredis/hiredis.h>

#include "dataplane/base/error.h"
#include "gateway/config/ha.h"

enum store_failure {
    STORE_UNREACHABLE, /* no connection, or it broke: a command may or may not have been done */
    STORE_LOADING,     /* Redis is still reading its dump, or its Cluster is starting */
    STORE_DENIED,      /* the login, or an ACL */
    STORE_FULL,
    STORE_FENCED,
    STORE_REFUSED, /* any other error from Redis */
};

struct store_key {
    char text[HA_NAME_SIZE + 128];
};

struct store;

/* Copies the configuration and tries its secrets and certificates. It waits for no server. */
struct store *store_open(const struct redis_config *config, struct error *error);
void store_close(struct store *store);

/*
 * PREFIX:NAME, or on a Cluster {PREFIX}:NAME. It may connect, to learn which. The key is good for
 * the next command only.
 */
struct store_key store_key(struct store *store, const char *format, ...) PRINTF_LIKE(2, 3);

/*
 * Each returns a reply, for freeReplyObject, or NULL with an error. An error from Redis is never a
 * reply. While it backs off they fail at once, with the last cause. The formats are hiredis's.
 */
redisReply *store_command(struct store *store, struct error *error, const char *format, ...);
redisReply *store_command_argv(struct store *store, struct error *error, size_t count,
                               const char **words, const size_t *lengths);

/* "" unless the reply is an array with a string there. */
static inline const char *store_text_at(const redisReply *reply, size_t index)
{
    bool is_text = reply->type == REDIS_REPLY_ARRAY && index < reply->elements &&
                   reply->element[index]->type == REDIS_REPLY_STRING;
    return is_text ? reply->element[index]->str : "";
}

/*
 * While pinned, a new connection goes to the address that the last one had, or to one that a
 * Cluster redirects it to. It heeds no sentinel, and asks no name server, whose wait
 * `redis_timeout` does not bound.
 */
void store_pin(struct store *store, bool pinned);

/* Of the last call that failed. */
enum store_failure store_failure(const struct store *store);

/* Grows with each new connection, behind which may be another Redis, or an empty one. */
uint64_t store_connections(const struct store *store);

/* From any thread, to stop: ends the wait for a reply, and makes every later call fail. */
void store_interrupt(struct store *store);
