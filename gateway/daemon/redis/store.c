#include "gateway/daemon/redis/store.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/socket.h>

#include "dataplane/io/clock.h"
#include "gateway/config/secret.h"
#include "gateway/daemon/redis/store_dial.h"
#include "gateway/daemon/redis/tls.h"

/* Short, because an active must have its lease back soon after Redis returns. */
#define BACK_OFF_MIN (25 * MILLISECOND)
#define BACK_OFF_MAX (200 * MILLISECOND)

struct store {
    struct store_dial dial;
    uint64_t connections;
    nanos retry_at, back_off;

    pthread_mutex_t lock; /* keeps store_interrupt off a socket that is being closed */
    redisContext *connection;
    _Atomic bool interrupted;
};

static bool check_login(const struct redis_login *login, struct error *error)
{
    char password[HA_SECRET_SIZE];
    bool usable = !*login->password_file ||
                  secret_read("password_file", login->password_file, 1, password, error);
    explicit_bzero(password, sizeof password);
    return usable;
}

struct store *store_open(const struct redis_config *config, struct error *error)
{
    if (!check_login(&config->login, error) || !check_login(&config->sentinel_login, error) ||
        (config->tls.on && !tls_check(&config->tls, error)))
        return NULL;
    struct store *store = calloc(1, sizeof *store);
    if (!store) {
        error_set(error, "out of memory for a connection to Redis");
        return NULL;
    }
    store->dial.config = *config;
    pthread_mutex_init(&store->lock, NULL);
    return store;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    redisFree(store->connection);
    pthread_mutex_destroy(&store->lock);
    free(store);
}

struct store_key store_key(struct store *store, const char *format, ...)
{
    struct store_key key;
    size_t length = (size_t)snprintf(key.text, sizeof key.text, "%s:", store->dial.config.prefix);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(key.text + length, sizeof key.text - length, format, arguments);
    va_end(arguments);
    return key;
}

static void replace_connection(struct store *store, redisContext *connection)
{
    pthread_mutex_lock(&store->lock);
    redisFree(store->connection);
    store->connection = connection;
    pthread_mutex_unlock(&store->lock);
    if (connection) {
        store->connections++;
        store->retry_at = 0;
    } else {
        store->retry_at = clock_now() + store->back_off;
        store->back_off = min_u64(max_u64(2 * store->back_off, BACK_OFF_MIN), BACK_OFF_MAX);
    }
}

static bool connected(struct store *store, struct error *error)
{
    if (!store->connection && !store->interrupted && clock_now() >= store->retry_at)
        replace_connection(store, store_dial(&store->dial));
    if (store->interrupted) {
        store->dial.failure = STORE_UNREACHABLE;
        return error_set(error, "the connection to Redis was closed, to stop");
    }
    if (!store->connection)
        *error = store->dial.error;
    return store->connection != NULL;
}

/* After a failure to append, this gives that failure. */
static redisReply *next_reply(struct store *store, struct error *error)
{
    redisReply *reply = store_dial_reply(&store->dial, store->connection);
    if (reply) {
        store->back_off = 0;
        return reply;
    }
    *error = store->dial.error;
    /* A new connection logs in afresh, and so finds a password that has been changed. */
    if (store->dial.failure == STORE_DENIED || store->dial.failure == STORE_UNREACHABLE)
        replace_connection(store, NULL);
    return NULL;
}

redisReply *store_command(struct store *store, struct error *error, const char *format, ...)
{
    if (!connected(store, error))
        return NULL;
    va_list arguments;
    va_start(arguments, format);
    redisvAppendCommand(store->connection, format, arguments);
    va_end(arguments);
    return next_reply(store, error);
}

redisReply *store_command_argv(struct store *store, struct error *error, size_t count,
                               const char **words, const size_t *lengths)
{
    if (!connected(store, error))
        return NULL;
    redisAppendCommandArgv(store->connection, (int)count, words, lengths);
    return next_reply(store, error);
}

void store_pin(struct store *store, bool pinned)
{
    store->dial.pinned = pinned;
}

enum store_failure store_failure(const struct store *store)
{
    return store->dial.failure;
}

uint64_t store_connections(const struct store *store)
{
    return store->connections;
}

void store_interrupt(struct store *store)
{
    pthread_mutex_lock(&store->lock);
    store->interrupted = true;
    if (store->connection)
        shutdown(store->connection->fd, SHUT_RDWR);
    pthread_mutex_unlock(&store->lock);
}
