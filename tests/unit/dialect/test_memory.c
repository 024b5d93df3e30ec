#include "gateway/dialect/memory.h"
#include "tests/unit/codec/support.h"

static struct memory memory;

static int empty(void **state __attribute__((unused)))
{
    memset(&memory, 0, sizeof memory);
    return 0;
}

TEST(a_value_is_given_once_and_to_its_own_question_only)
{
    struct question question = {digits("001010123456789"), 1, 0x12};
    assert_true(memory_keep(&memory, question, 2, SECOND));
    assert_true(memory_keep(&memory, question, 3, SECOND));
    assert_int_equal(memory_take(&memory, (struct question){question.imsi, 2, 0x12}, SECOND), 0);
    assert_int_equal(memory_take(&memory, (struct question){question.imsi, 1, 0x14}, SECOND), 0);
    assert_int_equal(memory_take(&memory, question, SECOND), 3);
    assert_int_equal(memory_take(&memory, question, SECOND), 0);
}

TEST(a_value_expires)
{
    struct question early = {digits("001010000000001"), 1, 0x12}, late = early;
    late.node = 2;
    memory_keep(&memory, early, 1, SECOND);
    memory_keep(&memory, late, 2, SECOND + 1);
    assert_int_equal(memory_take(&memory, early, SECOND + MEMORY_LIFETIME), 0);
    assert_int_equal(memory_take(&memory, late, SECOND + MEMORY_LIFETIME), 2);
}

TEST(a_full_set_pushes_out_its_oldest_and_says_so)
{
    gsgw_digits imsi = digits("001010000000001");
    for (node_id node = 0; node <= MEMORY_WAYS; node++)
        assert_int_equal(memory_keep(&memory, (struct question){imsi, node, 0x12}, 1, 1 + node),
                         node < MEMORY_WAYS);
    for (node_id node = 0; node <= MEMORY_WAYS; node++)
        assert_int_equal(memory_take(&memory, (struct question){imsi, node, 0x12}, 9), node > 0);
}

TEST(expired_entries_make_room)
{
    for (uint64_t i = 0; i < 2 * MEMORY_SETS * MEMORY_WAYS; i++)
        memory_keep(&memory, (struct question){i, 1, 0x12}, 1, SECOND);
    for (uint64_t i = 0; i < 100; i++)
        assert_true(memory_keep(&memory, (struct question){i, 2, 0x12}, 1, 60 * SECOND));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_value_is_given_once_and_to_its_own_question_only, empty),
        cmocka_unit_test_setup(a_value_expires, empty),
        cmocka_unit_test_setup(a_full_set_pushes_out_its_oldest_and_says_so, empty),
        cmocka_unit_test_setup(expired_entries_make_room, empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
