#include "tests/unit/codec/support.h"

TEST(a_string_is_tbcd_as_a_little_endian_integer)
{
    assert_int_equal(digits("7"), 0xfffffffffffffff7);
    assert_int_equal(digits("00120"), 0xfffffffffff02100);
    assert_int_equal(digits("000000000000000"), 0xf000000000000000);
    assert_int_not_equal(digits("01"), digits("001"));
}

TEST(only_1_to_15_decimal_digits_parse)
{
    const char *bad[] = {"", "1234567890123456", "12a", "+49", " 1", "1 ", "1\n", "/", ":"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        gsgw_digits parsed = 5;
        assert_false(gsgw_digits_parse(bad[i], &parsed));
        assert_int_equal(parsed, 5);
    }
}

TEST(every_length_survives_text_and_tbcd)
{
    for (unsigned round = 0; round < 3000; round++) {
        unsigned count = 1 + round % GSGW_DIGITS_MAX;
        gsgw_digits drawn = draw_digits(count, count), back;
        char text[GSGW_DIGITS_TEXT_SIZE];
        assert_true(gsgw_digits_valid(drawn));
        assert_int_equal(gsgw_digits_count(drawn), count);
        assert_int_equal(strlen(gsgw_digits_format(drawn, text)), count);
        assert_int_equal(digits(text), drawn);

        uint8_t octets[8];
        size_t length = gsgw_digits_to_tbcd(drawn, octets);
        assert_int_equal(length, (count + 1) / 2);
        assert_true(gsgw_digits_from_tbcd(exact_copy(octets, length).at, length, &back));
        assert_int_equal(back, drawn);
    }
}

TEST(an_integer_is_valid_only_as_digits_and_then_fillers)
{
    const uint64_t bad[] = {0, GSGW_DIGITS_EMPTY, 0xfffffffffffff1a1, 0xfffffffffffff1f1};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(gsgw_digits_valid(bad[i]));
}

TEST(formatting_never_overruns_the_text)
{
    char *text = (char *)exact_room(GSGW_DIGITS_TEXT_SIZE);
    assert_string_equal(gsgw_digits_format(GSGW_DIGITS_EMPTY, text), "");
    assert_int_equal(gsgw_digits_count(GSGW_DIGITS_EMPTY), 0);
    assert_int_equal(strlen(gsgw_digits_format(0, text)), GSGW_DIGITS_MAX);
}

/* The rule one nibble at a time, against the library's sixteen at once. */
static void probe_tbcd(struct gsgw_octets input)
{
    char text[64] = {0};
    for (size_t i = 0; i < 2 * input.length; i++)
        text[i] = "0123456789abcdef"[input.at[i / 2] >> 4 * (i % 2) & 0xf];
    for (size_t end = 2 * input.length; end > 0 && text[end - 1] == 'f'; end--)
        text[end - 1] = '\0';

    gsgw_digits expected = GSGW_DIGITS_EMPTY, found;
    assert_int_equal(gsgw_digits_from_tbcd(input.at, input.length, &found),
                     gsgw_digits_parse(text, &expected));
    assert_int_equal(found, expected);
}

TEST(tbcd_is_decimal_digits_and_then_only_fillers)
{
    sweep("21 43 f5", probe_tbcd);
    sweep("21 43 65 87 09 21 43 f5 ff ff", probe_tbcd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_string_is_tbcd_as_a_little_endian_integer),
        cmocka_unit_test(only_1_to_15_decimal_digits_parse),
        cmocka_unit_test(every_length_survives_text_and_tbcd),
        cmocka_unit_test(an_integer_is_valid_only_as_digits_and_then_fillers),
        cmocka_unit_test(formatting_never_overruns_the_text),
        cmocka_unit_test(tbcd_is_decimal_digits_and_then_only_fillers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
