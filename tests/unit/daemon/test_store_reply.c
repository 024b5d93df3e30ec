/* A reply that is too long or too slow is refused by that limit's name. */
#include "tests/unit/unit.h"

#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gateway/daemon/redis/store_reply.h"

#define MIB (1U << 20)
#define FRAMING (sizeof "$1048564\r\n\r\n" - 1)

struct server {
    int socket;
    size_t length; /* of the string that it answers with */
    size_t piece;
    unsigned pause_us;
};

static void *serve(void *argument)
{
    static const char filler[4096];
    const struct server *server = argument;
    dprintf(server->socket, "$%zu\r\n", server->length);
    for (size_t left = server->length; left; usleep(server->pause_us)) {
        ssize_t sent = send(server->socket, filler, min_u64(left, server->piece), MSG_NOSIGNAL);
        if (sent < 0)
            return NULL;
        left -= sent;
    }
    send(server->socket, "\r\n", 2, MSG_NOSIGNAL);
    return NULL;
}

/* The cause of the refusal, or nothing. */
static struct error exchange(struct server server, struct reply_limits limits)
{
    int ends[2];
    pthread_t thread;
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    server.socket = ends[1];
    assert_int_equal(pthread_create(&thread, NULL, serve, &server), 0);
    redisContext *connection = redisConnectFd(ends[0]);
    struct error cause = {""};
    redisReply *reply = store_await_reply(connection, limits, &cause);
    assert_int_equal(reply ? reply->len : 0, *cause.text ? 0 : server.length);
    freeReplyObject(reply);
    redisFree(connection);
    pthread_join(thread, NULL);
    close(ends[1]);
    return cause;
}

TEST(a_reply_at_the_limit_is_taken_and_an_endless_one_is_not)
{
    struct reply_limits limits = {MIB, 3600 * SECOND};
    assert_string_equal(
        exchange((struct server){.length = MIB - FRAMING, .piece = 4096}, limits).text, "");
    assert_string_equal(exchange((struct server){.length = INT32_MAX, .piece = 4096}, limits).text,
                        "a reply is longer than the limit of 1 MiB");
}

TEST(a_reply_that_drips_is_given_up)
{
    struct server server = {.length = INT32_MAX, .piece = 1, .pause_us = 1000};
    assert_string_equal(exchange(server, (struct reply_limits){MIB, 50 * MILLISECOND}).text,
                        "a reply has not ended within the limit of 0.05 s");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_at_the_limit_is_taken_and_an_endless_one_is_not),
        cmocka_unit_test(a_reply_that_drips_is_given_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
