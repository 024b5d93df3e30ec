/* In place of hiredis and its TCP connection. The gateway sends one request at a time. */

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>

#include "gateway/daemon/redis/store_reply.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/network/redis.h"

#define CRON_TICK (100 * MILLISECOND) /* an idle Redis ends a BLOCK only so often */

/* The words point into the caller's memory, which stays while it waits, or else into `text`. */
struct connection {
    redisContext context;
    unsigned instance, generation;
    nanos timeout;
    size_t count, lengths[REDIS_WORDS_MAX];
    const char *words[REDIS_WORDS_MAX];
    char text[256];
};

static struct {
    unsigned generation; /* of the connections that are open */
    nanos latency;
    int last_descriptor, shut_descriptor; /* negative, so that no real call accepts one */
} redis;

void redis_connections_begin(void)
{
    redis.latency = draw_span(100 * MICROSECOND, 3 * MILLISECOND);
    redis.last_descriptor = redis.shut_descriptor = -1;
}

void redis_close_connections(void)
{
    redis.generation++;
    wake(&redis);
}

/* One way between the client and Redis. Returns 0, or why it failed. */
static int travel(const struct connection *connection, nanos deadline)
{
    sleep_for(redis.latency);
    while (redis_faults.cut[connection->instance] && virtual_now < deadline &&
           connection->context.fd != redis.shut_descriptor)
        sleep_for(min_u64(deadline - virtual_now, CRON_TICK)); /* TCP tries again */
    if (redis_faults.cut[connection->instance])
        return ETIMEDOUT;
    return redis_faults.down || connection->generation != redis.generation ? ECONNRESET : 0;
}

STAND_IN(redisContext *, redisConnectWithTimeout, const char *host UNUSED, int port,
         const struct timeval timeout)
{
    struct connection *connection = malloc(sizeof *connection);
    connection->context = (redisContext){.fd = --redis.last_descriptor};
    connection->instance = port - REDIS_PORT;
    connection->generation = redis.generation;
    connection->timeout = timeout.tv_sec * SECOND + timeout.tv_usec * MICROSECOND;
    int failure = travel(connection, virtual_now + connection->timeout);
    connection->context.err = failure ? REDIS_ERR_IO : REDIS_OK;
    snprintf(connection->context.errstr, sizeof connection->context.errstr, "%s",
             strerror(failure));
    return &connection->context;
}

STAND_IN(int, redisSetTimeout, redisContext *context UNUSED, const struct timeval timeout UNUSED)
{
    return REDIS_OK;
}

STAND_IN(int, shutdown, int descriptor, int how UNUSED)
{
    redis.shut_descriptor = descriptor;
    return 0;
}

STAND_IN(void, redisFree, redisContext *context)
{
    free(context);
}

STAND_IN(void, freeReplyObject, void *reply)
{
    free(reply);
}

/* In the gateway's formats, a conversion is a whole word. */
STAND_IN(int, redisvAppendCommand, redisContext *context, const char *format, va_list arguments)
{
    struct connection *connection = (struct connection *)context;
    char *text = connection->text;
    for (connection->count = 0; *format; format += *format == ' ') {
        size_t length = strcspn(format, " ");
        const char *word = format;
        format += length;
        if (*word == '%' && (word[1] == 's' || word[1] == 'b')) {
            bool is_binary = word[1] == 'b';
            word = va_arg(arguments, const char *);
            length = is_binary ? va_arg(arguments, size_t) : strlen(word);
        } else if (*word == '%') {
            unsigned long value =
                format[-2] == 'l' ? va_arg(arguments, unsigned long) : va_arg(arguments, unsigned);
            length = snprintf(text, 24, format[-1] == 'x' ? "%016lx" : "%lu", value);
            word = text;
            text += length;
        }
        connection->words[connection->count] = word;
        connection->lengths[connection->count++] = length;
    }
    return REDIS_OK;
}

STAND_IN(int, redisAppendCommandArgv, redisContext *context, int count, const char **words,
         const size_t *lengths)
{
    struct connection *connection = (struct connection *)context;
    connection->count = count;
    memcpy(connection->words, words, count * sizeof *words);
    memcpy(connection->lengths, lengths, count * sizeof *lengths);
    return REDIS_OK;
}

static bool has_word(const struct connection *connection, size_t index, const char *end)
{
    size_t length = strlen(end);
    return index < connection->count && connection->lengths[index] >= length &&
           !memcmp(connection->words[index] + connection->lengths[index] - length, end, length);
}

static redisReply *serve(const struct connection *connection)
{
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

/* In place of store_reply.c, which reads the socket. */
redisReply *store_await_reply(redisContext *connection, struct reply_limits limits UNUSED,
                              struct error *cause)
{
    struct connection *session = (struct connection *)connection;
    nanos deadline = virtual_now + session->timeout;
    int failure = travel(session, deadline);
    redisReply *reply = failure ? NULL : serve(session);
    failure = failure ?: travel(session, deadline);
    if (!failure)
        return reply;
    free(reply);
    error_set(cause, "%s", strerror(failure));
    return NULL;
}
