#include <gsgw/sccp.h>

#include "tests/unit/codec/support.h"

static struct gsgw_sccp_address decoded(enum gsgw_variant variant, const char *text)
{
    struct gsgw_sccp_address address;
    assert_true(gsgw_sccp_address_decode(variant, hex(text), &address));
    return address;
}

static void assert_encodes_as(enum gsgw_variant variant, struct gsgw_sccp_address address,
                              const char *expected)
{
    size_t length = hex(expected).length;
    uint8_t *buffer = exact_room(length);
    assert_int_equal(gsgw_sccp_address_encode(variant, &address, buffer, length - 1), 0);
    assert_octets(buffer, gsgw_sccp_address_encode(variant, &address, buffer, length), expected);
}

TEST(every_format_gives_its_fields_and_encodes_as_it_came)
{
    static const struct {
        const char *octets, *title;
        enum gsgw_variant variant;
        uint32_t point_code;
        uint8_t ssn, format, translation_type, plan, nature;
    } cases[] = {
        {"00", "", GSGW_ITU, 0, 0, 0, 0, 0, 0},
        {"43 3412 62", "", GSGW_ITU, 0x1234, 98, 0, 0, 0, 0},
        {"06 62 84 214305", "12345", GSGW_ITU, 0, 98, 1, 0, 0, 4},
        {"04 03 214305", "123450", GSGW_ITU, 0, 0, 1, 0, 0, 3},
        {"0a 62 0a 214305", "123450", GSGW_ITU, 0, 98, 2, 10, 0, 0},
        {"0a 62 0a 2143f5", "12345", GSGW_ITU, 0, 98, 2, 10, 0, 0},
        {"0e 62 07 71 01", "1", GSGW_ITU, 0, 98, 3, 7, 7, 0},
        {"92 62 00 12 04 0021", "0012", GSGW_ITU, 0, 98, 4, 0, 1, 4},
        {"53 ff3f 62 00 11 04 2143658709214305", "123456789012345", GSGW_ITU, 0x3fff, 98, 4, 0, 1,
         4},
        {"c3 62 030201", "", GSGW_ANSI, 0x010203, 98, 0, 0, 0, 0},
        {"c1 62", "", GSGW_ANSI, 0, 98, 0, 0, 0, 0},
        {"87 62 030201 0e 11 214305", "12345", GSGW_ANSI, 0x010203, 98, 1, 14, 1, 0},
        {"89 62 0a 214365", "123456", GSGW_ANSI, 0, 98, 2, 10, 0, 0},
        {"12 62 00 11 04 214305", "12345", GSGW_ANSI, 0, 98, 4, 0, 1, 4},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_sccp_address address = decoded(cases[i].variant, cases[i].octets);
        char text[GSGW_DIGITS_TEXT_SIZE];
        assert_string_equal(gsgw_digits_format(address.digits, text), cases[i].title);
        assert_int_equal(address.point_code, cases[i].point_code);
        assert_int_equal(address.has_point_code, cases[i].point_code != 0);
        assert_int_equal(address.ssn, cases[i].ssn);
        assert_int_equal(address.has_ssn, cases[i].ssn != 0);
        assert_int_equal(address.title_format, cases[i].format);
        assert_int_equal(address.translation_type, cases[i].translation_type);
        assert_int_equal(address.numbering_plan, cases[i].plan);
        assert_int_equal(address.nature_of_address, cases[i].nature);
        assert_encodes_as(cases[i].variant, address, cases[i].octets);
    }
}

TEST(fillers_and_a_final_stop_signal_are_no_part_of_a_title)
{
    const char *cases[] = {"12 62 00 11 04 214305", "12 62 00 11 04 2143f5",
                           "12 62 00 12 04 2143f5", "12 62 00 11 04 2143f50f"};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(decoded(GSGW_ITU, cases[i]).digits, digits("12345"));
}

TEST(a_title_that_is_no_number_is_valid_and_survives)
{
    const char *cases[] = {
        "12 62 00 12 04 2143658709214365",   /* 16 digits */
        "12 62 00 11 04 214365870921436507", /* 17 */
        "12 62 00 12 04 21b3",               /* code 11 */
        "12 62 00 13 04 2143",               /* a national encoding */
        "06 62 84 2c03",                     /* code 12, odd */
        "12 62 00 11 04",                    /* no signals */
        "16 62 2143",                        /* a spare format */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_sccp_address address = decoded(GSGW_ITU, cases[i]);
        assert_int_equal(address.digits, GSGW_DIGITS_EMPTY);
        assert_encodes_as(GSGW_ITU, address, cases[i]);
    }
}

TEST(format_2_has_a_second_reading_if_it_ends_in_0)
{
    static const struct {
        const char *octets, *title;
    } cases[] = {
        {"89 62 0a 214305", "12345"}, {"89 62 0a 2143658709214305", "123456789012345"},
        {"89 62 0a 214365", ""},      {"89 62 0a", ""},
        {"85 62 00 12 214305", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_sccp_address address = decoded(GSGW_ANSI, cases[i].octets);
        char text[GSGW_DIGITS_TEXT_SIZE];
        assert_string_equal(gsgw_digits_format(gsgw_sccp_title_without_filler(&address), text),
                            cases[i].title);
    }
}

TEST(an_address_that_is_cut_short_is_refused)
{
    const char *cases[] = {"", "42", "41 01", "43 0100", "12 62 00 11", "04"};
    struct gsgw_sccp_address address;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_false(gsgw_sccp_address_decode(GSGW_ITU, hex(cases[i]), &address));
    assert_false(gsgw_sccp_address_decode(GSGW_ANSI, hex("c3 62 0302"), &address));
}

TEST(the_usual_addresses_are_built)
{
    gsgw_digits number = digits("99912");
    assert_encodes_as(GSGW_ITU, gsgw_sccp_title_address(GSGW_ITU, number, 98),
                      "12 62 00 11 04 991902");
    assert_encodes_as(GSGW_ANSI, gsgw_sccp_title_address(GSGW_ANSI, number, 98),
                      "85 62 00 11 991902");
    assert_encodes_as(GSGW_ITU, gsgw_sccp_subsystem_address(GSGW_ITU, 2, 98), "43 0200 62");
    assert_encodes_as(GSGW_ANSI, gsgw_sccp_subsystem_address(GSGW_ANSI, 2, 98), "c3 62 020000");
}

TEST(new_digits_bring_their_own_parity)
{
    struct gsgw_sccp_address address = decoded(GSGW_ITU, "12 62 00 11 04 214305");
    address.digits = digits("9876");
    assert_encodes_as(GSGW_ITU, address, "12 62 00 12 04 8967");
}

TEST(a_field_that_is_too_wide_is_refused)
{
    const struct gsgw_sccp_address cases[] = {
        {.has_point_code = true, .point_code = 0x4000},
        {.title_format = 16},
        {.title_format = 4, .numbering_plan = 16},
        {.title_format = 4, .nature_of_address = 128},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(gsgw_sccp_address_encode(GSGW_ITU, &cases[i], exact_room(32), 32), 0);
}

static void probe_address(struct gsgw_octets input)
{
    for (enum gsgw_variant variant = GSGW_ITU; variant <= GSGW_ANSI; variant++) {
        struct gsgw_sccp_address address, back;
        if (!gsgw_sccp_address_decode(variant, input, &address))
            continue;
        assert_inside(address.signals, input);

        uint8_t *buffer = exact_room(input.length);
        size_t length = gsgw_sccp_address_encode(variant, &address, buffer, input.length);
        assert_true(gsgw_sccp_address_decode(variant, exact_copy(buffer, length), &back));
        assert_int_equal(buffer[0], input.at[0]);
        assert_true(back.point_code == address.point_code && back.ssn == address.ssn);
        assert_int_equal(back.digits, address.digits);
        if (address.digits == GSGW_DIGITS_EMPTY)
            assert_same(back.signals, address.signals);
    }
}

TEST(a_damaged_address_is_refused_or_keeps_its_meaning)
{
    sweep("13 3412 62 00 11 04 2143658709214305", probe_address);
    sweep("89 62 0a 2143f5", probe_address);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_format_gives_its_fields_and_encodes_as_it_came),
        cmocka_unit_test(fillers_and_a_final_stop_signal_are_no_part_of_a_title),
        cmocka_unit_test(a_title_that_is_no_number_is_valid_and_survives),
        cmocka_unit_test(format_2_has_a_second_reading_if_it_ends_in_0),
        cmocka_unit_test(an_address_that_is_cut_short_is_refused),
        cmocka_unit_test(the_usual_addresses_are_built),
        cmocka_unit_test(new_digits_bring_their_own_parity),
        cmocka_unit_test(a_field_that_is_too_wide_is_refused),
        cmocka_unit_test(a_damaged_address_is_refused_or_keeps_its_meaning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
