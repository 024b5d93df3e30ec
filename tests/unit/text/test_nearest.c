#include <string.h>

#include "dataplane/base/util.h"
#include "gateway/text/nearest.h"
#include "tests/unit/unit.h"

static struct nearest among_commands(const char *typed)
{
    static const char *const commands[] = {"status", "nodes", "links", "imsi", "block", "unblock"};
    struct nearest nearest = {.typed = typed};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        nearest_offer(&nearest, commands[i]);
    return nearest;
}

TEST(each_kind_of_slip_costs_one)
{
    static const char *const slips[] = {"statuss", "stats", "statos", "sttaus", "STATU", "xstatus"};
    for (size_t i = 0; i < COUNT_OF(slips); i++) {
        struct nearest nearest = among_commands(slips[i]);
        assert_string_equal(nearest.name, "status");
        assert_int_equal(nearest.distance, 1);
        assert_true(nearest_is_likely(&nearest));
    }
}

TEST(the_first_of_equals_is_kept)
{
    assert_string_equal(among_commands("nblock").name, "block");
}

TEST(what_resembles_nothing_is_not_likely)
{
    char endless[5000] = "";
    memset(endless, 's', sizeof endless - 1);
    const char *const strangers[] = {"", "evacuate", endless};
    for (size_t i = 0; i < COUNT_OF(strangers); i++) {
        struct nearest nearest = among_commands(strangers[i]);
        assert_non_null(nearest.name);
        assert_false(nearest_is_likely(&nearest));
    }
    assert_false(nearest_is_likely(&(struct nearest){.typed = "status"}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_slip_costs_one),
        cmocka_unit_test(the_first_of_equals_is_kept),
        cmocka_unit_test(what_resembles_nothing_is_not_likely),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
