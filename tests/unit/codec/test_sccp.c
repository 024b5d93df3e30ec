#include <gsgw/sccp.h>

#include "tests/unit/codec/support.h"

#define CALLED "04 43c90062"
#define CALLING "02 4262"
#define DATA "03 aabbcc"
#define OPTIONS "1004 c2010203 1201 05 f302 0000"
#define UDT "09 81 03 07 09" CALLED CALLING DATA
#define XUDT "11 81 07 04 08 0a 0d" CALLED CALLING DATA OPTIONS "00"

static enum gsgw_sccp_result decode(const char *text, struct gsgw_sccp_message *message)
{
    struct gsgw_octets octets = hex(text);
    return gsgw_sccp_decode(octets.at, octets.length, message);
}

static struct gsgw_sccp_message decoded(const char *text)
{
    struct gsgw_sccp_message message;
    assert_int_equal(decode(text, &message), GSGW_SCCP_OK);
    return message;
}

static struct gsgw_octets encoded(const struct gsgw_sccp_message *message)
{
    size_t length = gsgw_sccp_length(message);
    assert_int_not_equal(length, 0);
    uint8_t *buffer = exact_room(length);
    assert_int_equal(gsgw_sccp_encode(message, buffer, length - 1), 0);
    assert_int_equal(gsgw_sccp_encode(message, buffer, length), length);
    return (struct gsgw_octets){buffer, length};
}

static void assert_encodes_as(const struct gsgw_sccp_message *message, const char *expected)
{
    assert_same(encoded(message), hex(expected));
}

TEST(the_four_types_decode_and_encode)
{
    static const struct {
        const char *octets, *optional;
        uint8_t protocol_class, cause, hops;
    } cases[] = {
        {UDT, "", 0x81, 0, 0},
        {"0a 05 03 07 09" CALLED CALLING DATA, "", 0, 5, 0},
        {"11 00 0f 04 08 0a 00" CALLED CALLING DATA, "", 0, 0, 15},
        {XUDT, OPTIONS, 0x81, 0, 7},
        {"12 0c 01 04 08 0a 0d" CALLED CALLING DATA OPTIONS "00", OPTIONS, 0, 12, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_sccp_message message = decoded(cases[i].octets);
        assert_int_equal(message.protocol_class, cases[i].protocol_class);
        assert_int_equal(message.return_cause, cases[i].cause);
        assert_int_equal(message.hop_counter, cases[i].hops);
        assert_view(message.called, "43c90062");
        assert_view(message.calling, "4262");
        assert_view(message.data, "aabbcc");
        assert_view(message.optional, cases[i].optional);
        assert_encodes_as(&message, cases[i].octets);
    }
}

TEST(other_layouts_read_the_same)
{
    const char *cases[][2] = {
        {"09 81 0a 06 01" DATA CALLING CALLED, UDT},
        {"09 81 04 09 0b ff" CALLED "ff" CALLING DATA "ffff", UDT},
        {"11 81 07 12 16 18 01" OPTIONS "00" CALLED CALLING DATA, XUDT},
        {"11 81 07 04 08 0a 0d" CALLED CALLING DATA OPTIONS, XUDT},
        {"11 00 01 04 08 0a 0d" CALLED CALLING DATA "00",
         "11 00 01 04 08 0a 00" CALLED CALLING DATA},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_sccp_message message = decoded(cases[i][0]);
        assert_encodes_as(&message, cases[i][1]);
    }
}

TEST(broken_pointers_and_lengths_are_malformed)
{
    const char *cases[] = {
        "",
        "09 81 03 07",
        "09 81 00 07 09" CALLED CALLING DATA,
        "09 81 01 07 09" CALLED CALLING DATA,
        "09 81 03 07 0d" CALLED CALLING DATA,
        "09 81 03 07 09" CALLED CALLING "04 aabbcc",
        "11 81 07 04 08 0a 0e" CALLED CALLING DATA,
        "11 81 07 04 08 0a 0d" CALLED CALLING DATA "1004 c20102",
        "11 81 07 04 08 0a 0d" CALLED CALLING DATA "12",
    };
    struct gsgw_sccp_message message;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(decode(cases[i], &message), GSGW_SCCP_MALFORMED);

    assert_int_equal(decode("06 010203", &message), GSGW_SCCP_OTHER_TYPE);
    assert_int_equal(message.type, 6);
}

TEST(room_can_be_left_for_the_data)
{
    struct gsgw_sccp_message message = decoded(UDT);
    message.data = (struct gsgw_octets){NULL, 2};
    assert_encodes_as(&message, "09 81 03 07 09" CALLED CALLING "02 eeee");
    assert_int_equal(gsgw_sccp_data_offset(&message), 14);
}

TEST(what_an_octet_cannot_count_is_refused)
{
    struct gsgw_sccp_message message = decoded(UDT);
    message.data = draw_octets(255);
    assert_int_equal(gsgw_sccp_length(&message), 269);
    message.data = draw_octets(256);
    assert_int_equal(gsgw_sccp_length(&message), 0);

    message = decoded(UDT);
    message.called = draw_octets(250);
    assert_int_equal(encoded(&message).at[4], 255);
    message.called = draw_octets(251);
    assert_int_equal(gsgw_sccp_length(&message), 0);

    message = decoded(UDT);
    message.type = 0x06;
    assert_int_equal(gsgw_sccp_encode(&message, exact_room(99), 99), 0);
}

TEST(the_optional_part_goes_first_only_when_its_pointer_cannot_reach)
{
    struct gsgw_sccp_message message = decoded(XUDT);
    message.data = draw_octets(245);
    assert_int_equal(encoded(&message).at[6], 255);
    message.data = draw_octets(246);
    assert_int_equal(encoded(&message).at[6], 1);
}

static void assert_round_trip(const struct gsgw_sccp_message *message)
{
    struct gsgw_octets octets = encoded(message);
    struct gsgw_sccp_message back;
    assert_int_equal(gsgw_sccp_decode(octets.at, octets.length, &back), GSGW_SCCP_OK);
    assert_same(back.called, message->called);
    assert_same(back.calling, message->calling);
    assert_same(back.data, message->data);
    assert_same(back.optional, message->optional);
    assert_ptr_equal(back.data.at, octets.at + gsgw_sccp_data_offset(message));
}

TEST(parts_of_any_length_make_the_round_trip)
{
    for (unsigned round = 0; round < 20 * 256; round++) {
        struct gsgw_sccp_message message = decoded(draw(2) ? UDT : XUDT);
        message.called = draw_octets(draw(40));
        message.calling = draw_octets(draw(40));
        message.data = draw_octets(round % 256);
        assert_round_trip(&message);
    }
}

static void probe_message(struct gsgw_octets input)
{
    struct gsgw_sccp_message message;
    if (gsgw_sccp_decode(input.at, input.length, &message) != GSGW_SCCP_OK)
        return;
    assert_inside(message.called, input);
    assert_inside(message.calling, input);
    assert_inside(message.data, input);
    assert_inside(message.optional, input);
    assert_round_trip(&message);
    if (gsgw_sccp_return(&message, GSGW_SCCP_MTP_FAILURE, &message))
        assert_round_trip(&message);
}

TEST(a_damaged_message_is_refused_or_can_be_relayed)
{
    sweep(UDT, probe_message);
    sweep(XUDT, probe_message);
}

TEST(segmentation_and_importance_are_read_among_unknown_options)
{
    struct gsgw_sccp_options options;
    gsgw_sccp_options_decode(hex("f301 10" OPTIONS), &options);
    assert_true(options.has_segmentation && options.first_segment && options.in_sequence);
    assert_int_equal(options.remaining_segments, 2);
    assert_int_equal(options.local_reference, 0x030201);
    assert_int_equal(options.importance, 5);

    uint8_t *buffer = exact_room(GSGW_SCCP_OPTIONS_MAX);
    assert_octets(buffer, gsgw_sccp_options_encode(&options, buffer), "1004 c2010203 1201 05");

    gsgw_sccp_options_decode(hex("1003 800102 1200"), &options);
    assert_int_equal(gsgw_sccp_options_encode(&options, buffer), 0);
}

TEST(a_return_swaps_the_addresses)
{
    struct gsgw_sccp_message message = decoded(UDT), returned;
    assert_true(gsgw_sccp_return(&message, GSGW_SCCP_UNEQUIPPED_USER, &returned));
    assert_encodes_as(&returned, "0a 04 03 05 09" CALLING CALLED DATA);

    message = decoded(XUDT);
    assert_true(gsgw_sccp_return(&message, GSGW_SCCP_HOP_COUNTER_VIOLATION, &returned));
    assert_encodes_as(&returned, "12 0c 0f 04 06 0a 0d" CALLING CALLED DATA OPTIONS "00");
}

TEST(returns_later_segments_and_those_that_did_not_ask_are_not_returned)
{
    const char *cases[] = {
        "09 01 03 07 09" CALLED CALLING DATA,
        "0a 80 03 07 09" CALLED CALLING DATA,
        "12 80 07 04 08 0a 00" CALLED CALLING DATA,
        "11 81 07 04 08 0a 0d" CALLED CALLING DATA "1004 41010203 00",
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_sccp_message message = decoded(cases[i]), returned;
        assert_false(gsgw_sccp_return(&message, GSGW_SCCP_MTP_FAILURE, &returned));
    }
}

TEST(management_has_the_point_code_of_its_variant)
{
    struct gsgw_scmg scmg;
    uint8_t *buffer = exact_room(GSGW_SCMG_MAX);
    assert_true(gsgw_scmg_decode(GSGW_ITU, hex("03 62 34d2 fd"), &scmg));
    assert_true(scmg.type == GSGW_SCMG_SST && scmg.ssn == 98 && scmg.point_code == 0x1234);
    assert_octets(buffer, gsgw_scmg_encode(GSGW_ITU, &scmg, buffer, 5), "03 62 3412 01");

    assert_true(gsgw_scmg_decode(GSGW_ANSI, hex("02 62 030201 00"), &scmg));
    assert_true(scmg.type == GSGW_SCMG_SSP && scmg.point_code == 0x010203);
    assert_octets(buffer, gsgw_scmg_encode(GSGW_ANSI, &scmg, buffer, 6), "02 62 030201 00");
    assert_int_equal(gsgw_scmg_encode(GSGW_ANSI, &scmg, buffer, 5), 0);
    assert_int_equal(gsgw_scmg_encode(GSGW_ITU, &scmg, buffer, 6), 0);

    assert_false(gsgw_scmg_decode(GSGW_ITU, hex("01 62 3412"), &scmg));
    assert_false(gsgw_scmg_decode(GSGW_ANSI, hex("01 62 3412 00"), &scmg));
}

TEST(any_value_has_a_name)
{
    assert_string_equal(gsgw_sccp_type_name(0x12), "XUDTS");
    assert_string_equal(gsgw_sccp_type_name(0x0b), "unknown");
    assert_string_equal(gsgw_sccp_cause_name(12), "hop counter violation");
    assert_string_equal(gsgw_sccp_cause_name(15), "unknown");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_four_types_decode_and_encode),
        cmocka_unit_test(other_layouts_read_the_same),
        cmocka_unit_test(broken_pointers_and_lengths_are_malformed),
        cmocka_unit_test(room_can_be_left_for_the_data),
        cmocka_unit_test(what_an_octet_cannot_count_is_refused),
        cmocka_unit_test(the_optional_part_goes_first_only_when_its_pointer_cannot_reach),
        cmocka_unit_test(parts_of_any_length_make_the_round_trip),
        cmocka_unit_test(a_damaged_message_is_refused_or_can_be_relayed),
        cmocka_unit_test(segmentation_and_importance_are_read_among_unknown_options),
        cmocka_unit_test(a_return_swaps_the_addresses),
        cmocka_unit_test(returns_later_segments_and_those_that_did_not_ask_are_not_returned),
        cmocka_unit_test(management_has_the_point_code_of_its_variant),
        cmocka_unit_test(any_value_has_a_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
