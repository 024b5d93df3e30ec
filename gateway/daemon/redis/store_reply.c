#include "gateway/daemon/redis/store_reply.h"

#include <errno.h>

#include "dataplane/io/clock.h"

static bool fail(const redisContext *connection, struct error *cause)
{
    bool late = connection->err == REDIS_ERR_IO && errno == EAGAIN;
    return error_set(cause, "%s", late ? "no answer in time" : connection->errstr);
}

static bool send_all(redisContext *connection, struct error *cause)
{
    for (int done = 0; !done;)
        if (redisBufferWrite(connection, &done) != REDIS_OK)
            return fail(connection, cause);
    return true;
}

static bool receive(redisContext *connection, struct reply_limits limits, void **reply,
                    struct error *cause)
{
    nanos deadline = clock_now() + limits.time;
    for (size_t octets = 0; redisGetReplyFromReader(connection, reply) == REDIS_OK;) {
        if (*reply)
            return true;
        if (octets >= limits.octets)
            return error_set(cause, "a reply is longer than the limit of %zu MiB",
                             limits.octets >> 20);
        if (octets && clock_now() > deadline)
            return error_set(cause, "a reply has not ended within the limit of %g s",
                             (double)limits.time / SECOND);
        size_t buffered = connection->reader->len;
        if (redisBufferRead(connection) != REDIS_OK)
            break;
        octets += connection->reader->len - min_u64(buffered, connection->reader->len);
    }
    return fail(connection, cause);
}

redisReply *store_await_reply(redisContext *connection, struct reply_limits limits,
                              struct error *cause)
{
    void *reply = NULL;
    return send_all(connection, cause) && receive(connection, limits, &reply, cause) ? reply : NULL;
}
