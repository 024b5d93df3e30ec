#include "gateway/daemon/redis/store_dial.h"

#include <fcntl.h>
#include <netdb.h>

#include "gateway/config/secret.h"
#include "gateway/daemon/redis/store_reply.h"
#include "gateway/daemon/redis/tls.h"
#include "gateway/text/text.h"

/* Redis before 7 wraps the errors of a script, so a mark may stand anywhere in the text. */
static const struct {
    const char *mark;
    enum store_failure failure;
    const char *cause; /* NULL lets Redis speak */
} known_errors[] = {
    {"FENCED", STORE_FENCED, NULL},
    {"OOM ", STORE_FULL, "it is out of memory (OOM); raise its maxmemory"},
    {"WRONGPASS", STORE_DENIED, "wrong password or user; check password_file and user"},
    {"invalid password", STORE_DENIED, "wrong password; check password_file"},
    {"NOAUTH", STORE_DENIED, "it wants a password; set password_file"},
    {"unauthenticated", STORE_DENIED, "it wants a password; set password_file"},
    {"without any password", STORE_DENIED, "it has no password, yet one is configured here"},
    {"NOPERM", STORE_DENIED, NULL},
    {"READONLY", STORE_UNREACHABLE, "it is a read-only replica; expected the master"},
    {"LOADING", STORE_LOADING, "it is still loading its data"},
};

static bool fail(struct store_dial *dial, enum store_failure failure, const char *cause)
{
    const struct redis_server *server = &dial->server;
    dial->failure = failure;
    if (server->port == 0)
        return error_set(&dial->error, "Redis at %s: %s", server->host, cause);
    return error_set(&dial->error,
                     strchr(server->host, ':') ? "Redis at [%s]:%u: %s" : "Redis at %s:%u: %s",
                     server->host, server->port, cause);
}

static void fail_as_told(struct store_dial *dial, char *text)
{
    /* This error repeats the command's arguments, which may be a password. */
    char *arguments = strstr(text, ", with args");
    if (arguments)
        *arguments = '\0';
    for (char *at = text; *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
    for (size_t i = 0; i < COUNT_OF(known_errors); i++) {
        if (strstr(text, known_errors[i].mark)) {
            fail(dial, known_errors[i].failure, known_errors[i].cause ?: text);
            return;
        }
    }
    fail(dial, STORE_REFUSED, text);
}

redisReply *store_dial_reply(struct store_dial *dial, redisContext *connection)
{
    struct reply_limits limits = {STORE_REPLY_MAX, STORE_REPLY_TIMEOUTS * dial->config.timeout};
    struct error cause;
    redisReply *reply = store_await_reply(connection, limits, &cause);
    if (!reply) {
        fail(dial, STORE_UNREACHABLE, cause.text);
        return NULL;
    }
    if (reply->type != REDIS_REPLY_ERROR)
        return reply;
    fail_as_told(dial, reply->str);
    freeReplyObject(reply);
    return NULL;
}

static redisReply *ask(struct store_dial *dial, redisContext *connection, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    redisvAppendCommand(connection, format, arguments); /* a failure stays with the connection */
    va_end(arguments);
    return store_dial_reply(dial, connection);
}

static bool succeeded(redisReply *reply)
{
    freeReplyObject(reply);
    return reply != NULL;
}

/* The file is read each time, so that a new password needs no restart. */
static bool log_in(struct store_dial *dial, redisContext *connection,
                   const struct redis_login *login)
{
    char password[HA_SECRET_SIZE];
    memcpy(password, login->password, sizeof password);
    struct error error;
    if (*login->password_file &&
        !secret_read("password_file", login->password_file, 1, password, &error))
        return fail(dial, STORE_DENIED, error.text);
    if (!*password)
        return true;
    redisReply *reply = *login->user ? ask(dial, connection, "AUTH %s %s", login->user, password)
                                     : ask(dial, connection, "AUTH %s", password);
    explicit_bzero(password, sizeof password);
    return succeeded(reply);
}

static bool prepare(struct store_dial *dial, redisContext *connection, struct timeval timeout)
{
    if (!connection)
        return fail(dial, STORE_UNREACHABLE, "out of memory here");
    if (connection->err || redisSetTimeout(connection, timeout) != REDIS_OK)
        return fail(dial, STORE_UNREACHABLE, connection->errstr);
    fcntl(connection->fd, F_SETFD, FD_CLOEXEC);
    struct error error;
    return !dial->config.tls.on ||
           tls_start(&dial->config.tls, dial->server.host, connection, &error) ||
           fail(dial, STORE_UNREACHABLE, error.text);
}

/* `host` is the server's, or an address of it. TLS goes by the server's. */
static redisContext *connect_at(struct store_dial *dial, const struct redis_server *server,
                                const char *host, const struct redis_login *login)
{
    struct timeval timeout = {.tv_sec = (time_t)(dial->config.timeout / SECOND),
                              .tv_usec = (long)(dial->config.timeout % SECOND / MICROSECOND)};
    dial->server = *server;
    redisContext *connection = server->port ? redisConnectWithTimeout(host, server->port, timeout)
                                            : redisConnectUnixWithTimeout(host, timeout);
    if (prepare(dial, connection, timeout) && log_in(dial, connection, login))
        return connection;
    redisFree(connection);
    return NULL;
}

static redisContext *connect_to(struct store_dial *dial, const struct redis_server *server,
                                const struct redis_login *login)
{
    return connect_at(dial, server, server->host, login);
}

static bool ask_sentinel(struct store_dial *dial, struct redis_server *master)
{
    const struct redis_config *config = &dial->config;
    redisContext *connection =
        connect_to(dial, &config->sentinels[dial->sentinel], &config->sentinel_login);
    if (!connection)
        return false;
    redisReply *reply =
        ask(dial, connection, "SENTINEL get-master-addr-by-name %s", config->server.host);
    redisFree(connection);
    if (!reply)
        return false;
    snprintf(master->host, sizeof master->host, "%s", store_text_at(reply, 0));
    master->port = (uint16_t)strtoul(store_text_at(reply, 1), NULL, 10);
    freeReplyObject(reply);
    return (master->port != 0 && text_is_visible(master->host)) ||
           fail(dial, STORE_UNREACHABLE,
                phrase("this sentinel knows no master named %s", config->server.host).text);
}

static bool is_master(struct store_dial *dial, redisContext *connection)
{
    redisReply *reply = ask(dial, connection, "ROLE");
    if (!reply)
        return false;
    bool master = strcmp(store_text_at(reply, 0), "master") == 0;
    freeReplyObject(reply);
    return master || fail(dial, STORE_UNREACHABLE, "a sentinel named it, but it is not the master");
}

/* A sentinel's answer may be stale, so the server itself must confirm it. */
static redisContext *discover(struct store_dial *dial)
{
    for (size_t tried = 0; tried < dial->config.sentinel_count; tried++) {
        struct redis_server master;
        redisContext *connection =
            ask_sentinel(dial, &master) ? connect_to(dial, &master, &dial->config.login) : NULL;
        if (connection && is_master(dial, connection))
            return connection;
        redisFree(connection);
        dial->sentinel = (dial->sentinel + 1) % dial->config.sentinel_count;
    }
    return NULL;
}

static void remember_master(struct store_dial *dial, const redisContext *connection)
{
    struct sockaddr_storage peer;
    socklen_t length = sizeof peer;
    dial->master = dial->server;
    if (!dial->master.port || getpeername(connection->fd, (struct sockaddr *)&peer, &length) != 0 ||
        getnameinfo((struct sockaddr *)&peer, length, dial->address, sizeof dial->address, NULL, 0,
                    NI_NUMERICHOST) != 0)
        *dial->address = '\0';
}

static redisContext *connect_to_master(struct store_dial *dial)
{
    const struct redis_config *config = &dial->config;
    if (dial->pinned && *dial->address)
        return connect_at(dial, &dial->master, dial->address, &config->login);
    redisContext *connection =
        config->sentinel_count ? discover(dial) : connect_to(dial, &config->server, &config->login);
    if (connection)
        remember_master(dial, connection);
    return connection;
}

redisContext *store_dial(struct store_dial *dial)
{
    const struct redis_config *config = &dial->config;
    redisContext *connection = connect_to_master(dial);
    if (!connection || config->database == 0 ||
        succeeded(ask(dial, connection, "SELECT %u", config->database)))
        return connection;
    redisFree(connection);
    return NULL;
}
