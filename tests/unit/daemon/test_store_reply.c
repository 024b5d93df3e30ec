/* Replies from Redis: one that is too long or too slow, and what each error leads to. */
#include "tests/unit/unit.h"

#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "gateway/daemon/redis/connection.h"
#include "gateway/daemon/redis/fault.h"
#include "gateway/daemon/redis/servers.h"

#define MIB (1U << 20)
#define FRAMING (sizeof "$1048564\r\n\r\n" - 1)

struct replier {
    int socket;
    size_t length; /* of the string that it answers with */
    size_t piece;
    unsigned pause_us;
};

static void *serve(void *argument)
{
    static const char filler[4096];
    const struct replier *server = argument;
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

/* Returns the client's end, and gives the server's. */
static struct redis_connection *connect_pair(struct patience patience, int *server)
{
    char folder[] = "/tmp/gsgw-XXXXXX";
    struct sockaddr_un path = {.sun_family = AF_UNIX};
    struct redis_server address = {0};
    assert_non_null(mkdtemp(folder));
    snprintf(path.sun_path, sizeof path.sun_path, "%s/redis", folder);
    memcpy(address.host, path.sun_path, sizeof path.sun_path);
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(bind(listener, (struct sockaddr *)&path, sizeof path), 0);
    assert_int_equal(listen(listener, 1), 0);
    struct redis_connection *connection =
        redis_connection_open(&address, patience, &(struct error){""});
    assert_non_null(connection);
    *server = accept(listener, NULL, NULL);
    close(listener);
    unlink(path.sun_path);
    rmdir(folder);
    return connection;
}

/* The cause of the refusal, or nothing. */
static struct error exchange(struct replier server, struct reply_limits limits)
{
    struct patience patience = {3600 * SECOND, .stop_bell = -1};
    pthread_t thread;
    struct redis_connection *connection = connect_pair(patience, &server.socket);
    assert_int_equal(pthread_create(&thread, NULL, serve, &server), 0);
    struct error cause = {""};
    redisReply *reply =
        redis_connection_exchange(connection, (struct request){0}, patience, limits, &cause);
    assert_int_equal(reply ? reply->len : 0, *cause.text ? 0 : server.length);
    freeReplyObject(reply);
    redis_connection_close(connection);
    pthread_join(thread, NULL);
    close(server.socket);
    return cause;
}

TEST(a_reply_at_the_limit_is_taken_and_an_endless_one_is_not)
{
    struct reply_limits limits = {MIB, 3600 * SECOND};
    assert_string_equal(
        exchange((struct replier){.length = MIB - FRAMING, .piece = 4096}, limits).text, "");
    assert_string_equal(exchange((struct replier){.length = INT32_MAX, .piece = 4096}, limits).text,
                        "a reply is longer than the limit of 1 MiB");
}

TEST(a_reply_that_drips_is_given_up)
{
    struct replier server = {.length = INT32_MAX, .piece = 1, .pause_us = 1000};
    assert_string_equal(exchange(server, (struct reply_limits){MIB, 50 * MILLISECOND}).text,
                        "a reply has not ended within the limit of 0.05 s");
}

static struct fault fault_of(const char *reply)
{
    char text[512];
    struct fault fault = {0};
    snprintf(text, sizeof text, "%s", reply);
    fault_read(&fault, &(struct redis_server){"here", 1}, text);
    return fault;
}

/* How Redis 6.2 starts the error of a command in a script. */
#define IN_SCRIPT "ERR Error running script (call to f_1f): @user_script:2: @user_script: 2: "

TEST(an_error_is_known_also_from_within_a_script)
{
    static const struct {
        const char *text;
        enum store_failure failure;
        enum fault_kind kind;
    } cases[] = {
        {"LOADING Valkey is loading the dataset in memory", STORE_LOADING, FAULT_COMMAND},
        {"MASTERDOWN Link with MASTER is down", STORE_UNREACHABLE, FAULT_SERVER},
        {"UNBLOCKED force unblock from blocking operation", STORE_UNREACHABLE, FAULT_SERVER},
        {"BUSY Redis is busy running a script.", STORE_UNREACHABLE, FAULT_SERVER},
        {"BUSYKEY Target key name already exists.", STORE_REFUSED, FAULT_COMMAND},
        {"READONLY You can't write. script: 1f, on @user_script:2.", STORE_UNREACHABLE,
         FAULT_SERVER},
        {IN_SCRIPT "-READONLY You can't write", STORE_UNREACHABLE, FAULT_SERVER},
        {IN_SCRIPT "-NOREPLICAS Not enough good replicas", STORE_REFUSED, FAULT_SERVER},
        {IN_SCRIPT "-MISCONF Errors writing to the AOF file", STORE_REFUSED, FAULT_SERVER},
        {"@user_script: 9: -OOM command not allowed", STORE_FULL, FAULT_COMMAND},
        {IN_SCRIPT "The user executing the script can't run this", STORE_DENIED, FAULT_SERVER},
        {IN_SCRIPT "Lua script attempted to access a non local key in a cluster node",
         STORE_UNREACHABLE, FAULT_COMMAND},
        {"ERR Script attempted to execute a write command while the cluster is down",
         STORE_UNREACHABLE, FAULT_CLUSTER_DOWN},
        {"TRYAGAIN Multiple keys request", STORE_UNREACHABLE, FAULT_TRY_AGAIN},
        {"NOPERM User LOADING has no permissions", STORE_DENIED, FAULT_SERVER},
        {"ERR the ROOM is full", STORE_REFUSED, FAULT_COMMAND},
        {"MOVED", STORE_REFUSED, FAULT_COMMAND},
        {"MOVED 1 there", STORE_REFUSED, FAULT_COMMAND},
        {"ASK 1 there:65536", STORE_REFUSED, FAULT_COMMAND},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct fault fault = fault_of(cases[i].text);
        if (fault.failure != cases[i].failure || fault.kind != cases[i].kind)
            fail_msg("%s gives %d and %d", cases[i].text, fault.failure, fault.kind);
    }
}

TEST(an_error_does_not_repeat_a_password)
{
    assert_string_equal(
        fault_of("ERR unknown command 'AUTH', with args beginning with: 'hunter2'").error.text,
        "Redis at here:1: ERR unknown command 'AUTH'");
}

TEST(a_redirection_names_a_host_an_ipv6_address_or_only_a_port)
{
    static const char *const cases[][2] = {{"MOVED 7 node-1.example:6380", "node-1.example"},
                                           {"ASK 7 2001:db8::1:6380", "2001:db8::1"},
                                           {"MOVED 7 :6380", "here"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct fault fault = fault_of(cases[i][0]);
        assert_string_equal(fault.target.host, cases[i][1]);
        assert_int_equal(fault.target.port, 6380);
    }
}

TEST(loading_is_reported_whichever_server_met_it)
{
    struct fault best = {0}, loading = fault_of("LOADING"), down = fault_of("CLUSTERDOWN");
    fault_keep_best(&best, &down);
    fault_keep_best(&best, &loading);
    fault_keep_best(&best, &down);
    assert_int_equal(best.failure, STORE_LOADING);
}

TEST(servers_that_failed_come_last_until_they_answer)
{
    const struct redis_server a = {"a", 1}, b = {"b", 1}, c = {"c", 1};
    struct redis_server servers[] = {a, b, c};
    servers_note(&b, true);
    servers_note(&a, true);
    assert_int_equal(servers_sort(servers, 3), 1);
    assert_memory_equal(servers, ((struct redis_server[]){c, b, a}), sizeof servers);
    servers_note(&a, false);
    assert_int_equal(servers_sort(servers, 3), 2);
    assert_memory_equal(servers, ((struct redis_server[]){c, a, b}), sizeof servers);
    for (uint16_t port = 1; port < 1000; port++)
        servers_note(&(struct redis_server){"many", port}, true);
    assert_int_equal(servers_sort(servers, 3), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_at_the_limit_is_taken_and_an_endless_one_is_not),
        cmocka_unit_test(a_reply_that_drips_is_given_up),
        cmocka_unit_test(an_error_is_known_also_from_within_a_script),
        cmocka_unit_test(an_error_does_not_repeat_a_password),
        cmocka_unit_test(a_redirection_names_a_host_an_ipv6_address_or_only_a_port),
        cmocka_unit_test(loading_is_reported_whichever_server_met_it),
        cmocka_unit_test(servers_that_failed_come_last_until_they_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
