#include "tests/unit/config/fixture.h"

#define HA(keys) HEAD VLR(1) "ha: {instance: a, " keys "}\n"
#define PLAIN "redis: \"redis://h\", "
#define BEAT(local, peer) \
    PLAIN "heartbeat: {local: \"" local "\", peer: \"" peer "\", secret_file: s}"

TEST(a_url_gives_the_server_the_login_and_the_database)
{
    struct config *config = accepted(HA("redis: \"redis://u%40:p%3a%@[::1]:7/2\""));
    const struct redis_config *redis = &config->ha.redis;
    assert_string_equal(redis->server.host, "::1");
    assert_string_equal(redis->login.user, "u@");
    assert_string_equal(redis->login.password, "p:%");
    assert_true(redis->server.port == 7 && redis->database == 2);
    config_free(config);
}

TEST(every_key_is_printed_so_that_it_reads_back)
{
    char *text = canonical(HA(
        BEAT("[::1]:1", "[::1]:2") ", user: u, password_file: /p, prefix: x, "
                                   "sentinel: {addresses: [s, \"[::1]:3\"]}, program: /bin/true"));
    assert_non_null(strstr(text, "[\"s:26379\", \"[::1]:3\"]"));
    free(text);
}

TEST(what_cannot_work_is_refused)
{
    static const char *const cases[][2] = {
        {HA("redis: \"unix://relative\""), "unix:///PATH"},
        {HA("redis: \"redis://:a%00b@h\""), "not valid"},
        {HA("redis: \"redis://:p@h\", password_file: /p"), "expected it once"},
        {HA(PLAIN "user: u"), "expected password_file"},
        {HA(PLAIN "tls: {ca_file: /c}"), "in the clear"},
        {HA("redis: \"rediss://h\", tls: {key_file: /k}"), "both or neither"},
        {HA("redis: \"redis://m:1\", sentinel: {addresses: s}"), "the master's name"},
        {HA(PLAIN "timers: {interval: 200ms}"), "at least 4 times"},
        {HA(PLAIN "program: move"), "absolute path"},
        {HA(BEAT("127.0.0.1:1", "127.0.0.1:1")), "is this instance"},
        {HA(BEAT("127.0.0.1:1", "[::1]:1")), "different IP versions"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], 5, cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_url_gives_the_server_the_login_and_the_database),
        cmocka_unit_test(every_key_is_printed_so_that_it_reads_back),
        cmocka_unit_test(what_cannot_work_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
