#include "gateway/link/recent.h"
#include "tests/unit/codec/support.h"

#define LIFE (40 * SECOND)

static struct recent recent;

static bool keep(struct recent_key key, uint8_t value, nanos now)
{
    return recent_keep(&recent, key, value, now, now + LIFE);
}

static int empty(void **state __attribute__((unused)))
{
    memset(&recent, 0, sizeof recent);
    return 0;
}

TEST(a_value_is_given_once_and_to_its_own_key_only)
{
    struct recent_key key = {digits("001010123456789"), 1, 0x12};
    assert_true(keep(key, 2, SECOND));
    assert_true(keep(key, 3, SECOND));
    assert_int_equal(recent_take(&recent, (struct recent_key){key.imsi, 2, 0x12}, SECOND), 0);
    assert_int_equal(recent_take(&recent, (struct recent_key){key.imsi, 1, 0x14}, SECOND), 0);
    assert_int_equal(recent_get(&recent, key, SECOND), 3);
    assert_int_equal(recent_take(&recent, key, SECOND), 3);
    assert_int_equal(recent_take(&recent, key, SECOND), 0);
}

TEST(a_value_expires)
{
    struct recent_key early = {digits("001010000000001"), 1, 0x12}, late = early;
    late.node = 2;
    keep(early, 1, SECOND);
    keep(late, 2, SECOND + 1);
    assert_int_equal(recent_take(&recent, early, SECOND + LIFE), 0);
    assert_int_equal(recent_take(&recent, late, SECOND + LIFE), 2);
}

TEST(a_full_set_pushes_out_its_oldest_and_says_so)
{
    gsgw_digits imsi = digits("001010000000001");
    for (node_id node = 0; node <= RECENT_WAYS; node++)
        assert_int_equal(keep((struct recent_key){imsi, node, 0x12}, 1, 1 + node),
                         node < RECENT_WAYS);
    for (node_id node = 0; node <= RECENT_WAYS; node++)
        assert_int_equal(recent_take(&recent, (struct recent_key){imsi, node, 0x12}, 9), node > 0);
}

TEST(expired_entries_make_room)
{
    for (uint64_t i = 0; i < 2 * RECENT_SETS * RECENT_WAYS; i++)
        keep((struct recent_key){i, 1, 0x12}, 1, SECOND);
    for (uint64_t i = 0; i < 100; i++)
        assert_true(keep((struct recent_key){i, 2, 0x12}, 1, 60 * SECOND));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_value_is_given_once_and_to_its_own_key_only, empty),
        cmocka_unit_test_setup(a_value_expires, empty),
        cmocka_unit_test_setup(a_full_set_pushes_out_its_oldest_and_says_so, empty),
        cmocka_unit_test_setup(expired_entries_make_room, empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
