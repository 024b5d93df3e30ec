#include "gateway/replica/heartbeat.h"
#include "tests/unit/unit.h"

#define SECRET "sixteen octets or more"

struct end {
    struct heartbeat heartbeat;
    struct report report;
    struct beat heard;
};

struct datagram {
    uint8_t octets[HEARTBEAT_SIZE_MAX];
    size_t length;
};

static nanos now = SECOND;

static struct end boot(uint64_t run, const char *secret, const char *prefix)
{
    struct end end = {.report = {.run = run, .term = 7, .flags = REPORT_ACTIVE}};
    memset(end.report.name, 'n', sizeof end.report.name - 1);
    assert_true(heartbeat_init(&end.heartbeat, run, secret, prefix, SECOND));
    return end;
}

static struct datagram say(struct end *from, const struct stamp *answered)
{
    struct datagram datagram;
    now += MILLISECOND;
    datagram.length =
        heartbeat_write(&from->heartbeat, &from->report, answered, now, datagram.octets);
    return datagram;
}

static enum heartbeat_verdict give(struct end *to, struct datagram datagram)
{
    return heartbeat_read(&to->heartbeat, datagram.octets, datagram.length, now, &to->heard);
}

static void introduce(struct end *one, struct end *other)
{
    assert_int_equal(give(other, say(one, NULL)), HEARTBEAT_UNPROVEN);
    assert_int_equal(give(one, say(other, &other->heard.stamp)), HEARTBEAT_ACCEPTED);
    assert_int_equal(give(other, say(one, NULL)), HEARTBEAT_ACCEPTED);
}

TEST(a_recording_is_refused_whichever_end_restarts)
{
    struct end a = boot(1, SECRET, "p"), b = boot(2, SECRET, "p");
    introduce(&a, &b);
    assert_string_equal(b.heard.report.name, a.report.name);
    assert_int_equal(b.heard.report.term, 7);
    struct datagram recorded = say(&a, NULL);
    assert_int_equal(give(&b, recorded), HEARTBEAT_ACCEPTED);
    assert_int_equal(give(&b, recorded), HEARTBEAT_REPLAYED);
    assert_int_equal(give(&a, recorded), HEARTBEAT_REPLAYED);

    a = boot(3, SECRET, "p");
    introduce(&a, &b);
    assert_int_equal(give(&b, recorded), HEARTBEAT_UNPROVEN);
    recorded = say(&a, NULL);
    b = boot(4, SECRET, "p");
    assert_int_equal(give(&b, recorded), HEARTBEAT_UNPROVEN);
}

TEST(a_proof_that_is_held_back_goes_stale)
{
    struct end a = boot(1, SECRET, "p"), b = boot(2, SECRET, "p");
    give(&b, say(&a, NULL));
    struct datagram proof = say(&b, &b.heard.stamp);
    now += 2 * SECOND;
    assert_int_equal(give(&a, proof), HEARTBEAT_UNPROVEN);
}

TEST(an_echo_from_the_future_proves_nothing_and_shuts_nobody_out)
{
    struct end a = boot(1, SECRET, "p"), b = boot(2, SECRET, "p");
    struct stamp unsent = {.run = 1, .time = now + 3600 * SECOND};
    assert_int_equal(give(&a, say(&b, &unsent)), HEARTBEAT_UNPROVEN);
    introduce(&a, &b);
    assert_int_equal(give(&a, say(&b, &unsent)), HEARTBEAT_ACCEPTED);
    b = boot(3, SECRET, "p");
    introduce(&a, &b);
}

TEST(any_change_or_another_key_is_a_forgery)
{
    struct end a = boot(1, SECRET, "p"), b = boot(2, SECRET, "p");
    struct end stranger = boot(3, SECRET "!", "p"), neighbour = boot(4, SECRET, "q");
    introduce(&a, &b);
    assert_int_equal(give(&b, say(&stranger, NULL)), HEARTBEAT_FORGED);
    assert_int_equal(give(&b, say(&neighbour, NULL)), HEARTBEAT_FORGED);
    struct datagram good = say(&a, NULL);
    for (size_t i = 0; i < good.length; i++) {
        struct datagram changed = good, cut = good;
        changed.octets[i] ^= 1;
        cut.length = i;
        assert_int_equal(give(&b, changed), HEARTBEAT_FORGED);
        assert_int_equal(give(&b, cut), HEARTBEAT_FORGED);
    }
    assert_int_equal(give(&b, good), HEARTBEAT_ACCEPTED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recording_is_refused_whichever_end_restarts),
        cmocka_unit_test(a_proof_that_is_held_back_goes_stale),
        cmocka_unit_test(an_echo_from_the_future_proves_nothing_and_shuts_nobody_out),
        cmocka_unit_test(any_change_or_another_key_is_a_forgery),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
