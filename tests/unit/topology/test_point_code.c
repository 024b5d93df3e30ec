#include "gateway/topology/topology.h"
#include "tests/unit/unit.h"

static uint32_t parsed(enum gsgw_variant variant, const char *text)
{
    uint32_t point_code;
    assert_true(point_code_parse(variant, text, &point_code));
    return point_code;
}

TEST(fields_have_the_widths_of_their_variant)
{
    char text[POINT_CODE_TEXT_SIZE];
    assert_int_equal(parsed(GSGW_ITU, "2-20-1"), 2 << 11 | 20 << 3 | 1);
    assert_int_equal(parsed(GSGW_ITU, "2.020.1"), 2 << 11 | 20 << 3 | 1);
    assert_int_equal(parsed(GSGW_ANSI, "245-016-009"), 245 << 16 | 16 << 8 | 9);
    assert_string_equal(point_code_format(GSGW_ITU, 101, text), "0.12.5");
    assert_string_equal(point_code_format(GSGW_ANSI, 0xf51009, text), "245-16-9");
}

TEST(decimal_is_never_octal)
{
    assert_int_equal(parsed(GSGW_ITU, "0101"), 101);
    assert_int_equal(parsed(GSGW_ITU, "+16383"), 16383);
    assert_int_equal(parsed(GSGW_ANSI, "16777215"), 16777215);
}

TEST(what_is_printed_is_read_back)
{
    char text[POINT_CODE_TEXT_SIZE];
    for (uint32_t code = 0; code <= point_code_max(GSGW_ITU); code++)
        assert_int_equal(parsed(GSGW_ITU, point_code_format(GSGW_ITU, code, text)), code);
    for (uint32_t code = 0; code <= point_code_max(GSGW_ANSI); code += 255)
        assert_int_equal(parsed(GSGW_ANSI, point_code_format(GSGW_ANSI, code, text)), code);
}

TEST(an_oversized_code_from_a_peer_is_not_shown_as_a_valid_one)
{
    char text[POINT_CODE_TEXT_SIZE];
    assert_string_equal(point_code_format(GSGW_ITU, UINT32_MAX, text), "2097151.255.7");
}

TEST(anything_else_is_refused)
{
    static const char *const wrong[] = {"",       "16384", "8.0.0", "0.256.0",    "0.0.8",
                                        "1.2",    "1.2.",  "-1",    "1.2.3.4",    "1..2",
                                        "1.-2.3", " 1",    "0x10",  "4294967297", "1,2,3"};
    uint32_t point_code;
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(point_code_parse(GSGW_ITU, wrong[i], &point_code));
    assert_false(point_code_parse(GSGW_ANSI, "16777216", &point_code));
    assert_false(point_code_parse(GSGW_ANSI, "1-1-256", &point_code));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_have_the_widths_of_their_variant),
        cmocka_unit_test(decimal_is_never_octal),
        cmocka_unit_test(what_is_printed_is_read_back),
        cmocka_unit_test(an_oversized_code_from_a_peer_is_not_shown_as_a_valid_one),
        cmocka_unit_test(anything_else_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
