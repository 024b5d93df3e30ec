/* A store against scripted servers, for the moments at which a real one cannot be held. */
#include "tests/unit/unit.h"

#include <arpa/inet.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "gateway/daemon/redis/store.h"
#include "gateway/text/text.h"

#define CLIENTS_MAX 8
#define TRIES 20000 /* a millisecond apart; only a failing test uses them up */

#define LOADING "-LOADING Redis is loading the dataset in memory\r\n"
#define CLUSTERDOWN "-CLUSTERDOWN The cluster is down\r\n"
#define CLUSTER_HELLO "*4\r\n$7\r\nversion\r\n$5\r\n7.0.0\r\n$4\r\nmode\r\n$7\r\ncluster\r\n"
#define HELLO "*2\r\n$7\r\nversion\r\n$5\r\n7.0.0\r\n"

/* It answers HELLO with `hello`, `command` with `reply`, and all else with its port. */
struct script {
    const char *hello, *command;
    const char *_Atomic reply;
    _Atomic bool stopping;
    struct redis_server address;
    int listener;
    pthread_t thread;
};

/* The store sends one short request at a time, so a read gives a whole one. */
static bool answer(const struct script *script, int client)
{
    char request[256] = "";
    if (read(client, request, sizeof request - 1) <= 0)
        return false;
    if (script->command && strstr(request, script->command))
        return dprintf(client, "%s", script->reply) > 0;
    if (strstr(request, "HELLO"))
        return dprintf(client, "%s", script->hello ?: HELLO) > 0;
    return dprintf(client, ":%u\r\n", script->address.port) > 0;
}

static void *play(void *argument)
{
    struct script *script = argument;
    struct pollfd waits[1 + CLIENTS_MAX] = {{.fd = script->listener, .events = POLLIN}};
    size_t count = 1;
    while (!script->stopping) {
        poll(waits, count, 5);
        for (size_t i = count; i-- > 1;) {
            if (waits[i].revents && !answer(script, waits[i].fd)) {
                close(waits[i].fd);
                waits[i] = waits[--count];
            }
        }
        if (waits[0].revents && count < COUNT_OF(waits))
            waits[count++] = (struct pollfd){accept(script->listener, NULL, NULL), POLLIN, 0};
    }
    while (count)
        close(waits[--count].fd);
    return NULL;
}

static void begin(struct script *script)
{
    struct sockaddr_in address = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    script->listener = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(script->listener, (struct sockaddr *)&address, length), 0);
    assert_int_equal(listen(script->listener, CLIENTS_MAX), 0);
    assert_int_equal(getsockname(script->listener, (struct sockaddr *)&address, &length), 0);
    script->address = (struct redis_server){"127.0.0.1", ntohs(address.sin_port)};
    assert_int_equal(pthread_create(&script->thread, NULL, play, script), 0);
}

static void end(struct script *script)
{
    script->stopping = true;
    pthread_join(script->thread, NULL);
}

static struct store *store_at(const struct script *script, bool is_sentinel)
{
    struct redis_config config = {.server = script->address,
                                  .database = script->hello ? 0 : 1,
                                  .login.password = "secret",
                                  .sentinels = {script->address},
                                  .sentinel_count = is_sentinel,
                                  .prefix = "p",
                                  .timeout = MINUTE};
    struct store *store = store_open(&config, &(struct error){""});
    assert_non_null(store);
    return store;
}

/* The port of the server that answers a command, or 0. */
static long long answerer(struct store *store)
{
    redisReply *reply =
        store_command(store, &(struct error){""}, "GET %s", store_key(store, "key").text);
    long long port = reply ? reply->integer : 0;
    freeReplyObject(reply);
    return port;
}

static void await_answerer(struct store *store, const struct script *script)
{
    for (unsigned tries = 0; answerer(store) != script->address.port; usleep(1000))
        assert_true(++tries < TRIES);
}

TEST(loading_is_reported_from_any_step_and_while_backing_off)
{
    static const char *const steps[][3] = {
        {NULL, "AUTH", LOADING},
        {NULL, "HELLO", LOADING},
        {NULL, "SELECT", LOADING},
        {NULL, "GET", LOADING},
        {CLUSTER_HELLO, "PING", LOADING},
        {CLUSTER_HELLO, "SLOTS", LOADING},
        {CLUSTER_HELLO, "UNLINK", CLUSTERDOWN}, /* as a node does that has just loaded */
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct script script = {.hello = steps[i][0], .command = steps[i][1], .reply = steps[i][2]};
        begin(&script);
        struct store *store = store_at(&script, false);
        for (unsigned call = 0; call < 5; call++) {
            assert_int_equal(answerer(store), 0);
            assert_int_equal(store_failure(store), STORE_LOADING);
        }
        store_close(store);
        end(&script);
    }
}

TEST(keys_are_tagged_only_on_a_cluster)
{
    static const char *const cases[][2] = {{HELLO, "p:lease"}, {CLUSTER_HELLO, "{p}:lease"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct script script = {.hello = cases[i][0]};
        begin(&script);
        struct store *store = store_at(&script, false);
        assert_string_equal(store_key(store, "lease").text, cases[i][1]);
        store_close(store);
        end(&script);
    }
}

static struct phrase naming(const struct script *master)
{
    struct phrase port = phrase("%u", master->address.port);
    return phrase("*2\r\n$9\r\n127.0.0.1\r\n$%zu\r\n%s\r\n", strlen(port.text), port.text);
}

TEST(a_pinned_store_stays_when_the_sentinel_names_another_master)
{
    struct script old = {0}, new = {0}, sentinel = {.command = "get-master-addr-by-name"};
    begin(&old);
    begin(&new);
    const struct phrase names[] = {naming(&old), naming(&new)};
    sentinel.reply = names[0].text;
    begin(&sentinel);
    struct store *pinned = store_at(&sentinel, true), *other = store_at(&sentinel, true);
    assert_int_equal(answerer(pinned), old.address.port);
    store_pin(pinned, true);
    sentinel.reply = names[1].text;
    await_answerer(other, &new);
    assert_int_equal(answerer(pinned), old.address.port);
    store_pin(pinned, false);
    assert_int_equal(answerer(pinned), new.address.port);
    assert_int_equal(store_connections(pinned), 2);
    store_close(pinned);
    store_close(other);
    end(&sentinel);
    end(&old);
    end(&new);
}

TEST(nodes_that_redirect_to_each_other_are_given_up)
{
    struct script nodes[] = {{.hello = CLUSTER_HELLO, .command = "UNLINK"},
                             {.hello = CLUSTER_HELLO, .command = "UNLINK"}};
    begin(&nodes[0]);
    begin(&nodes[1]);
    const struct phrase moved[] = {phrase("-MOVED 1 :%u\r\n", nodes[1].address.port),
                                   phrase("-MOVED 1 :%u\r\n", nodes[0].address.port)};
    nodes[0].reply = moved[0].text;
    nodes[1].reply = moved[1].text;
    struct store *store = store_at(&nodes[0], false);
    assert_int_equal(answerer(store), 0);
    assert_int_equal(store_failure(store), STORE_UNREACHABLE);
    nodes[1].reply = ":0\r\n";
    await_answerer(store, &nodes[1]);
    store_close(store);
    end(&nodes[0]);
    end(&nodes[1]);
}

int main(void)
{
    signal(SIGPIPE, SIG_IGN);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(loading_is_reported_from_any_step_and_while_backing_off),
        cmocka_unit_test(keys_are_tagged_only_on_a_cluster),
        cmocka_unit_test(a_pinned_store_stays_when_the_sentinel_names_another_master),
        cmocka_unit_test(nodes_that_redirect_to_each_other_are_given_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
