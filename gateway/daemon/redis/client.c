#include "gateway/daemon/redis/client.h"

#include <poll.h>

#include "dataplane/io/clock.h"
#include "gateway/config/secret.h"
#include "gateway/daemon/redis/servers.h"

#define ADDRESSES_MAX 32

/*
 * While there is another address to try, one that hangs must not use up the lease. One that is
 * merely slow has then failed, and gets the whole timeout at its next turn.
 */
#define HURRIED_DIVISOR 5

static struct patience patience_of(const struct client *client)
{
    return (struct patience){client->config->timeout / (client->hurried ? HURRIED_DIVISOR : 1),
                             client->stop_bell};
}

void client_close(struct client *client)
{
    redis_connection_close(client->connection);
    client->connection = NULL;
}

static void give_up(struct client *client)
{
    client_close(client);
    servers_note(&client->server, true);
    servers_note(&client->address, true);
}

bool client_fail(struct client *client, enum store_failure failure, const char *cause)
{
    give_up(client);
    return fault_set(&client->fault, &client->server, failure, FAULT_SERVER, cause);
}

redisReply *client_send(struct client *client, struct request request)
{
    struct reply_limits limits = {STORE_REPLY_MAX, STORE_REPLY_TIMEOUTS * client->config->timeout};
    if (!request.octets) {
        fault_set(&client->fault, &client->server, STORE_REFUSED, FAULT_COMMAND,
                  "out of memory here");
        return NULL;
    }
    struct error cause;
    redisReply *reply =
        redis_connection_exchange(client->connection, request, patience_of(client), limits, &cause);
    if (!reply) {
        /* The connection may merely have been closed, so the next attempt judges the server. */
        client_close(client);
        fault_set(&client->fault, &client->server, STORE_UNREACHABLE, FAULT_SERVER, cause.text);
    }
    if (!reply || reply->type != REDIS_REPLY_ERROR)
        return reply;
    fault_read(&client->fault, &client->server, reply->str);
    freeReplyObject(reply);
    if (client->fault.kind == FAULT_SERVER || client->fault.kind == FAULT_CLUSTER_DOWN)
        give_up(client);
    return NULL;
}

redisReply *client_ask(struct client *client, const char *format, ...)
{
    struct request request = {0};
    va_list arguments;
    va_start(arguments, format);
    request.length = redisvFormatCommand(&request.octets, format, arguments);
    va_end(arguments);
    redisReply *reply = client_send(client, request);
    if (request.octets)
        explicit_bzero(request.octets, request.length); /* it may hold a password */
    redisFreeCommand(request.octets);
    return reply;
}

bool client_succeeded(redisReply *reply)
{
    freeReplyObject(reply);
    return reply != NULL;
}

/* The file is read each time, so that a new password needs no restart. */
static bool log_in(struct client *client)
{
    const struct redis_login *login = client->login;
    char password[HA_SECRET_SIZE];
    memcpy(password, login->password, sizeof password);
    struct error error;
    if (*login->password_file &&
        !secret_read("password_file", login->password_file, 1, password, &error))
        return client_fail(client, STORE_DENIED, error.text);
    if (!*password)
        return true;
    redisReply *reply = *login->user ? client_ask(client, "AUTH %s %s", login->user, password)
                                     : client_ask(client, "AUTH %s", password);
    explicit_bzero(password, sizeof password);
    return client_succeeded(reply);
}

/* A Cluster names its nodes by address, while their certificates often bear only its own name. */
static struct tls_names names_of(const struct client *client)
{
    const struct redis_config *config = client->config;
    if (*config->tls.server_name)
        return (struct tls_names){.host = config->tls.server_name};
    return (struct tls_names){client->server.host, client->is_node ? config->server.host : NULL};
}

static bool open_connection(struct client *client)
{
    const struct redis_tls *tls = &client->config->tls;
    struct error cause;
    client->connection = redis_connection_open(&client->address, patience_of(client), &cause);
    if (client->connection &&
        (!tls->on || redis_connection_start_tls(client->connection, tls, names_of(client),
                                                patience_of(client), &cause)))
        return true;
    return client_fail(client, STORE_UNREACHABLE, cause.text);
}

bool client_connect_at(struct client *client, struct redis_server server,
                       struct redis_server address)
{
    client_close(client);
    client->server = server;
    client->address = address;
    bool accepted =
        open_connection(client) && log_in(client) && (!client->accepts || client->accepts(client));
    client->hurried = false;
    bool sound =
        accepted || client->fault.kind == FAULT_MOVED || client->fault.failure == STORE_LOADING;
    servers_note(&server, !sound);
    servers_note(&address, !sound);
    if (!accepted)
        client_close(client);
    return accepted;
}

bool client_connect(struct client *client, struct redis_server server, bool hurried)
{
    struct redis_server addresses[ADDRESSES_MAX];
    struct error cause;
    size_t count =
        redis_connection_resolve(&server, !client->pinned, addresses, ADDRESSES_MAX, &cause);
    if (count == 0) {
        client->server = client->address = server;
        return client_fail(client, STORE_UNREACHABLE, cause.text);
    }
    size_t sound = servers_sort(addresses, count);
    nanos deadline = clock_now() + client->config->timeout;
    struct fault best = {0};
    for (size_t i = 0; i < count && (i == 0 || clock_now() < deadline); i++) {
        client->hurried = i < sound && (hurried || i + 1 < count);
        if (client_connect_at(client, server, addresses[i]))
            return true;
        if (client->fault.kind == FAULT_MOVED)
            return false;
        fault_keep_best(&best, &client->fault);
    }
    client->fault = best;
    return false;
}

bool client_sleep(const struct client *client, nanos span)
{
    struct pollfd stop = {.fd = client->stop_bell, .events = POLLIN};
    return poll(&stop, 1, (int)(span / MILLISECOND)) <= 0;
}

const char *client_field(const redisReply *reply, const char *name)
{
    for (size_t i = 0; i < reply->elements; i += 2)
        if (strcmp(store_text_at(reply, i), name) == 0)
            return store_text_at(reply, i + 1);
    return "";
}
