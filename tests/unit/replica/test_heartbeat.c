#include "gateway/replica/heartbeat.h"
#include "gateway/replica/heartbeat_paths.h"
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
    assert_int_equal(give(&b, recorded), HEARTBEAT_OVERTAKEN);
    now += SECOND;
    assert_int_equal(give(&b, say(&a, NULL)), HEARTBEAT_ACCEPTED);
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

TEST(a_new_secret_may_reach_one_end_long_before_the_other)
{
    struct end a = boot(1, SECRET, "gsgw"), b = boot(2, SECRET, "gsgw");
    introduce(&a, &b);
    assert_true(heartbeat_change_secret(&a.heartbeat, "a second secret", "gsgw"));
    assert_true(heartbeat_change_secret(&a.heartbeat, "a third secret", "gsgw"));
    struct datagram datagram = say(&a, NULL);
    assert_int_equal(give(&b, datagram), HEARTBEAT_FORGED);
    assert_true(heartbeat_sign_as_before(&a.heartbeat, datagram.octets, datagram.length));
    assert_int_equal(give(&b, datagram), HEARTBEAT_ACCEPTED);
    assert_int_equal(give(&a, say(&b, NULL)), HEARTBEAT_ACCEPTED);

    struct end stranger = b;
    assert_true(heartbeat_change_secret(&b.heartbeat, "a third secret", "gsgw"));
    assert_int_equal(give(&a, say(&b, NULL)), HEARTBEAT_ACCEPTED);
    assert_int_equal(give(&a, say(&stranger, NULL)), HEARTBEAT_FORGED);
    assert_false(heartbeat_sign_as_before(&a.heartbeat, datagram.octets, datagram.length));
}

static struct ip_address host(uint8_t number)
{
    return ip_from_v4((const uint8_t[]){192, 0, 2, number});
}

static struct contact contact_of(uint8_t first, uint8_t count)
{
    struct contact contact = {.port = 29060, .addresses.count = count};
    for (uint8_t i = 0; i < count; i++)
        contact.addresses.at[i] = host(first + i);
    return contact;
}

/* A bit for each host that the next datagram goes to. */
static uint32_t choose(struct heartbeat_paths *paths)
{
    struct heartbeat_path chosen[HEARTBEAT_PATHS_MAX];
    uint32_t hosts = 0;
    now += 100 * MILLISECOND;
    for (size_t count = paths_choose(paths, now, chosen); count--;)
        hosts |= 1U << ip_v4_octets(&chosen[count].address)[3];
    return hosts;
}

TEST(a_contact_is_read_back_and_one_that_is_cut_short_is_refused)
{
    struct contact contact = contact_of(1, CONTACT_ADDRESSES_MAX), back;
    uint8_t octets[CONTACT_SIZE_MAX + 16] = {0};
    size_t length = contact_write(&contact, octets);
    assert_true(contact_read(reader_over(octets, length + 1), &back) && back.port == contact.port);
    assert_memory_equal(&back.addresses, &contact.addresses, sizeof back.addresses);
    for (size_t cut = 0; cut < length; cut++)
        assert_true(!contact_read(reader_over(octets, cut), &back) && !back.port);
    octets[4]++;
    assert_false(contact_read(reader_over(octets, sizeof octets), &back));
}

TEST(every_address_is_tried_at_once_and_then_in_turn_beside_those_that_work)
{
    struct heartbeat_paths paths = {.window = SECOND};
    struct contact other = contact_of(1, 5), own = contact_of(5, 2);
    paths_learn(&paths, &other, &own.addresses);
    assert_int_equal(choose(&paths), 0x1e);
    paths_hear(&paths, &(struct heartbeat_path){host(3), other.port, now}, false);
    now += MINUTE;
    uint32_t tried = 0;
    for (int i = 0; i < 3; i++) {
        uint32_t hosts = choose(&paths);
        assert_true(hosts & 1 << 3 && __builtin_popcount(hosts) == 2);
        tried |= hosts;
    }
    assert_int_equal(tried, 0x1e);
}

TEST(a_path_that_works_outlives_a_stale_contact_and_no_replay_adds_one)
{
    struct heartbeat_paths paths = {.window = SECOND};
    struct contact stale = contact_of(1, 1);
    paths_hear(&paths, &(struct heartbeat_path){host(7), 29061, now}, true);
    paths_hear(&paths, &(struct heartbeat_path){host(8), 29061, now}, false);
    paths_learn(&paths, &stale, &(struct host_addresses){0});
    assert_int_equal(choose(&paths), 1 << 1 | 1 << 7);
    for (uint16_t port = 1; port < 100; port++)
        paths_hear(&paths, &(struct heartbeat_path){host(9), port, ++now}, true);
    assert_int_equal(choose(&paths), 1 << 9);
}

TEST(an_instance_of_this_host_is_reached_by_loopback_or_where_it_is_bound)
{
    struct contact own = contact_of(5, 2), bound = contact_of(6, 1);
    bound.is_configured = true;
    struct heartbeat_paths to_own = {0}, to_bound = {0};
    paths_learn(&to_own, &own, &own.addresses);
    paths_learn(&to_bound, &bound, &own.addresses);
    assert_true(to_own.count == 1 && ip_v4_octets(&to_own.at[0].address)[0] == 127);
    assert_int_equal(choose(&to_bound), 1 << 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recording_is_refused_whichever_end_restarts),
        cmocka_unit_test(a_proof_that_is_held_back_goes_stale),
        cmocka_unit_test(an_echo_from_the_future_proves_nothing_and_shuts_nobody_out),
        cmocka_unit_test(any_change_or_another_key_is_a_forgery),
        cmocka_unit_test(a_new_secret_may_reach_one_end_long_before_the_other),
        cmocka_unit_test(a_contact_is_read_back_and_one_that_is_cut_short_is_refused),
        cmocka_unit_test(every_address_is_tried_at_once_and_then_in_turn_beside_those_that_work),
        cmocka_unit_test(a_path_that_works_outlives_a_stale_contact_and_no_replay_adds_one),
        cmocka_unit_test(an_instance_of_this_host_is_reached_by_loopback_or_where_it_is_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
