#include <gsgw/bssap.h>
#include <stdlib.h>

#include "tests/unit/codec/bssap_vectors.h"
#include "tests/unit/codec/support.h"

TEST(the_iterator_gives_unknown_ies_and_stops_at_a_short_one)
{
    struct gsgw_octets octets = hex("77 f000 8102aabb 0305 01");
    struct gsgw_octets rest = gsgw_bssap_ies(octets.at, octets.length), value;
    struct gsgw_bssap_ie ie;
    assert_true(gsgw_bssap_next(&rest, &ie));
    assert_true(ie.iei == 0xf0 && ie.value.length == 0);
    assert_true(gsgw_bssap_next(&rest, &ie));
    assert_view(ie.value, "aabb");
    assert_false(gsgw_bssap_next(&rest, &ie));
    assert_view(rest, "0305 01");

    assert_true(gsgw_bssap_find(octets.at, octets.length, 0xf0, &value));
    assert_false(gsgw_bssap_find(octets.at, octets.length, 0x03, &value));
    assert_false(gsgw_bssap_find(NULL, 0, 0x03, &value));
}

TEST(the_imsi_is_the_first_one_in_any_message)
{
    const char *cases[][2] = {
        {FULL_UPDATE, IMSI_TEXT},
        {"ee" TMSI "f000" IMSI "ff", IMSI_TEXT},
        {"0d 0104 011010f2" IMSI, "001012"},
        {"0d 0100" IMSI, NULL},
        {"0d 0108 99990710325476", NULL},
        {"1d" CAUSE "1b0b 0d" IMSI, NULL},
        {"15" VLR, NULL},
        {"", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_octets octets = hex(cases[i][0]);
        gsgw_digits imsi = 0;
        assert_int_equal(gsgw_bssap_imsi(octets.at, octets.length, &imsi), cases[i][1] != NULL);
        assert_int_equal(imsi, cases[i][1] ? digits(cases[i][1]) : 0);
    }
}

TEST(an_update_is_for_the_area_of_its_cell_and_not_its_old_one)
{
    static const struct {
        const char *octets;
        uint64_t lai;
    } cases[] = {
        {FULL_UPDATE, 0x0011320304},    {FULL_ACCEPT, 0x99f9070102},
        {"09" IMSI SGSN LAI, 0},        {FULL_PAGE, 0},
        {"0a" IMSI "0404 99f90701", 0}, {"", 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_octets octets = hex(cases[i].octets);
        uint64_t lai = 0;
        assert_int_equal(gsgw_bssap_update_lai(octets.at, octets.length, &lai), cases[i].lai != 0);
        assert_int_equal(lai, cases[i].lai);
    }
}

TEST(the_hash_is_the_imsi_div_10_mod_1000)
{
    assert_int_equal(gsgw_imsi_hash(digits(IMSI_TEXT)), 678);
    assert_int_equal(gsgw_imsi_hash(GSGW_DIGITS_EMPTY), 0);
    for (unsigned round = 0; round < 5000; round++) {
        char text[GSGW_DIGITS_TEXT_SIZE];
        gsgw_digits imsi = draw_digits(1, 15);
        assert_int_equal(gsgw_imsi_hash(imsi),
                         strtoull(gsgw_digits_format(imsi, text), NULL, 10) / 10 % 1000);
    }
}

static struct gsgw_octets replaced(struct gsgw_octets message, uint8_t iei, gsgw_digits number)
{
    size_t length = gsgw_bssap_replaced_length(message.at, message.length, iei, number);
    uint8_t *copy = exact_room(length);
    if (length > 0)
        assert_int_equal(
            gsgw_bssap_replace_number(message.at, message.length, iei, number, copy, length - 1),
            0);
    assert_int_equal(
        gsgw_bssap_replace_number(message.at, message.length, iei, number, copy, length), length);
    return (struct gsgw_octets){copy, length};
}

TEST(replacing_a_number_changes_nothing_else)
{
    const char *cases[][3] = {
        {"01" IMSI VLR TMSI "f001aa", "1234", "01" IMSI "0203 912143" TMSI "f001aa"},
        {"15" VLR, "123456789012345", "15 0209 91 21436587092143f5"},
        {"77 0200" VLR "03", "123", "77 0203 9121f3" VLR "03"},
        {"15" SGSN, "123", "15" SGSN},
        {"15 0207 9199", "123", "15 0207 9199"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_same(replaced(hex(cases[i][0]), GSGW_IE_VLR_NUMBER, digits(cases[i][1])),
                    hex(cases[i][2]));
}

static void probe_relay(struct gsgw_octets input)
{
    gsgw_digits number = draw_digits(3, 15), found = 0;
    struct gsgw_octets old, copy = replaced(input, GSGW_IE_SGSN_NUMBER, number);
    if (!gsgw_bssap_find(input.at, input.length, GSGW_IE_SGSN_NUMBER, &old)) {
        assert_same(copy, input);
        return;
    }
    assert_true(gsgw_bssap_number(copy.at, copy.length, GSGW_IE_SGSN_NUMBER, &found));
    assert_int_equal(found, number);

    size_t before = (size_t)(old.at - input.at), after = input.length - before - old.length;
    assert_memory_equal(copy.at, input.at, before - 1);
    assert_same(exact_copy(copy.at + copy.length - after, after),
                exact_copy(old.at + old.length, after));

    /* The relay and the end node must mean the same subscriber. */
    struct gsgw_bssap_message message;
    if (gsgw_bssap_decode(input.at, input.length, GSGW_TO_VLR, &message).action ==
            GSGW_BSSAP_ACCEPT &&
        message.present & GSGW_IE_BIT(GSGW_IE_IMSI)) {
        assert_true(gsgw_bssap_imsi(input.at, input.length, &found));
        assert_int_equal(found, message.imsi);
    }
}

TEST(a_damaged_message_is_relayed_as_it_is)
{
    sweep(FULL_UPDATE, probe_relay);
    sweep("15" SGSN, probe_relay);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_iterator_gives_unknown_ies_and_stops_at_a_short_one),
        cmocka_unit_test(the_imsi_is_the_first_one_in_any_message),
        cmocka_unit_test(an_update_is_for_the_area_of_its_cell_and_not_its_old_one),
        cmocka_unit_test(the_hash_is_the_imsi_div_10_mod_1000),
        cmocka_unit_test(replacing_a_number_changes_nothing_else),
        cmocka_unit_test(a_damaged_message_is_relayed_as_it_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
