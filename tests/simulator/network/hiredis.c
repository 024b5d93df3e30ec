/* In place of the gateway's connection to Redis. The gateway sends one request at a time. */

#include <errno.h>
#include <poll.h>

#include "gateway/daemon/redis/connection.h"
#include "gateway/daemon/redis/servers.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/network/redis.h"

#define CRON_TICK (100 * MILLISECOND) /* an idle Redis ends a BLOCK only so often */

/* The words point into the request, which stays while its sender waits. */
struct redis_connection {
    unsigned instance, generation;
    size_t count, lengths[REDIS_WORDS_MAX];
    const char *words[REDIS_WORDS_MAX];
};

static struct {
    unsigned generation; /* of the connections that are open */
    nanos latency;
} redis;

void redis_connections_begin(void)
{
    redis.latency = draw_span(100 * MICROSECOND, 3 * MILLISECOND);
}

void redis_close_connections(void)
{
    redis.generation++;
    wake(&redis);
}

/* One way between the client and Redis. Returns 0, or why it failed. */
static int travel(const struct redis_connection *connection, int stop_bell, nanos deadline)
{
    struct pollfd stop = {.fd = stop_bell, .events = POLLIN};
    sleep_for(redis.latency);
    while (redis_faults.cut[connection->instance] && virtual_now < deadline && !stop.revents) {
        nanos span = min_u64(deadline - virtual_now, CRON_TICK); /* until TCP tries again */
        poll(&stop, 1, (int)((span + MILLISECOND - 1) / MILLISECOND));
    }
    if (redis_faults.cut[connection->instance])
        return ETIMEDOUT;
    return redis_faults.down || connection->generation != redis.generation ? ECONNRESET : 0;
}

/* In place of servers.c, whose memory would be shared by the two instances. There is one server. */

void servers_note(const struct redis_server *server UNUSED, bool failed UNUSED)
{
}

size_t servers_sort(struct redis_server *servers UNUSED, size_t count)
{
    return count;
}

void servers_set_master(const struct redis_server *address UNUSED)
{
}

bool servers_is_replaced(const struct redis_server *address UNUSED)
{
    return false;
}

void servers_set_nodes(const struct redis_server *nodes UNUSED, size_t count UNUSED)
{
}

size_t servers_get_nodes(struct redis_server nodes[CLUSTER_NODES_MAX] UNUSED)
{
    return 0;
}

/* hiredis's memory would outlive a process that is killed, so each request is copied out of it. */

STAND_IN(void, redisFreeCommand, char *octets)
{
    free(octets);
}

static int own_request(char **octets, int length)
{
    char *formatted = *octets;
    *octets = memcpy(malloc(length), formatted, length);
    REAL(redisFreeCommand)(formatted);
    return length;
}

STAND_IN(int, redisvFormatCommand, char **octets, const char *format, va_list arguments)
{
    return own_request(octets, REAL(redisvFormatCommand)(octets, format, arguments));
}

/* Its result is wider from hiredis 1.1. */
STAND_IN(__typeof__(redisFormatCommandArgv(NULL, 0, NULL, NULL)), redisFormatCommandArgv,
         char **octets, int count, const char **words, const size_t *lengths)
{
    return own_request(octets, REAL(redisFormatCommandArgv)(octets, count, words, lengths));
}

STAND_IN(void, freeReplyObject, void *reply)
{
    free(reply);
}

/* In place of connection.c. */

size_t redis_connection_resolve(const struct redis_server *server, bool may_look_up UNUSED,
                                struct redis_server *addresses, size_t most UNUSED,
                                struct error *cause UNUSED)
{
    addresses[0] = *server;
    return 1;
}

struct redis_connection *redis_connection_open(const struct redis_server *address,
                                               struct patience patience, struct error *cause)
{
    struct redis_connection *connection = malloc(sizeof *connection);
    connection->instance = address->port - REDIS_PORT;
    connection->generation = redis.generation;
    int failure = travel(connection, patience.stop_bell, virtual_now + patience.silence);
    if (!failure)
        return connection;
    free(connection);
    error_set(cause, "%s", strerror(failure));
    return NULL;
}

bool redis_connection_start_tls(struct redis_connection *connection UNUSED,
                                const struct redis_tls *config UNUSED,
                                struct tls_names names UNUSED, struct patience patience UNUSED,
                                struct error *cause)
{
    return error_set(cause, "the simulator has no TLS");
}

void redis_connection_close(struct redis_connection *connection)
{
    free(connection);
}

/* "*COUNT", and for each word "$LENGTH" and the word, each on a line that ends in CR LF. */
static void split(struct redis_connection *connection, struct request request)
{
    char *at;
    connection->count = strtoul(request.octets + 1, &at, 10);
    for (size_t i = 0; i < connection->count; i++) {
        connection->lengths[i] = strtoul(at + 3, &at, 10);
        connection->words[i] = at + 2;
        at += 2 + connection->lengths[i];
    }
}

static bool has_word(const struct redis_connection *connection, size_t index, const char *end)
{
    size_t length = strlen(end);
    return index < connection->count && connection->lengths[index] >= length &&
           !memcmp(connection->words[index] + connection->lengths[index] - length, end, length);
}

/* Redis answers this even while it loads. */
static redisReply *hello(void)
{
    static redisReply name = {.type = REDIS_REPLY_STRING, .str = "version"},
                      version = {.type = REDIS_REPLY_STRING, .str = "7.0.15"};
    static redisReply *fields[] = {&name, &version};
    redisReply *reply = malloc(sizeof *reply);
    *reply = (redisReply){REDIS_REPLY_ARRAY, .elements = COUNT_OF(fields), .element = fields};
    return reply;
}

static redisReply *serve(const struct redis_connection *connection)
{
    if (has_word(connection, 0, "HELLO"))
        return hello();
    redisReply *reply = redis_execute(connection->count, connection->words, connection->lengths);
    if (has_word(connection, 4, ":stream") && has_word(connection, 0, "EVAL"))
        wake(&redis);
    if (reply->type != REDIS_REPLY_NIL || !has_word(connection, 3, "BLOCK"))
        return reply;
    wait_on(&redis, virtual_now + CRON_TICK);
    if (connection->generation != redis.generation)
        return reply;
    free(reply);
    return redis_execute(connection->count, connection->words, connection->lengths);
}

redisReply *redis_connection_exchange(struct redis_connection *connection, struct request request,
                                      struct patience patience, struct reply_limits limits UNUSED,
                                      struct error *cause)
{
    nanos deadline = virtual_now + patience.silence;
    split(connection, request);
    int failure = travel(connection, patience.stop_bell, deadline);
    redisReply *reply = failure ? NULL : serve(connection);
    failure = failure ?: travel(connection, patience.stop_bell, deadline);
    if (!failure)
        return reply;
    free(reply);
    error_set(cause, "%s", strerror(failure));
    return NULL;
}
