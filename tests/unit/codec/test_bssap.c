#include <gsgw/bssap.h>

#include "tests/unit/codec/bssap_vectors.h"
#include "tests/unit/codec/support.h"

/* Every message with all its IEs, and how many of them, from the first, are mandatory. */
static const struct {
    const char *octets;
    enum gsgw_bssap_direction direction;
    unsigned mandatory;
} messages[] = {
    {FULL_PAGE, GSGW_TO_SGSN, 2},
    {"02" IMSI CAUSE, GSGW_TO_VLR, 2},
    {"07" IMSI VLR "1c03 0e aabb", GSGW_TO_SGSN, 3},
    {"08" IMSI SGSN "1d01 10", GSGW_TO_VLR, 3},
    {FULL_UPDATE, GSGW_TO_VLR, 5},
    {FULL_ACCEPT, GSGW_TO_SGSN, 2},
    {"0b" IMSI "0f0111" LAI, GSGW_TO_SGSN, 2},
    {"0c" IMSI CGI SAI, GSGW_TO_VLR, 1},
    {"0d" IMSI, GSGW_TO_SGSN, 1},
    {"0e" IMSI, GSGW_TO_VLR, 1},
    {"0f" IMSI CAUSE, GSGW_TO_VLR, 2},
    {"10" IMSI CGI SAI, GSGW_TO_VLR, 1},
    {"11" IMSI SGSN "100103" CGI SAI, GSGW_TO_VLR, 3},
    {"12" IMSI, GSGW_TO_SGSN, 1},
    {"13" IMSI SGSN "110102" CGI AGE SAI, GSGW_TO_VLR, 3},
    {"14" IMSI, GSGW_TO_SGSN, 1},
    {"15" SGSN, GSGW_TO_EITHER, 1},
    {"16" VLR, GSGW_TO_EITHER, 1},
    {"17" IMSI "120109", GSGW_TO_SGSN, 2},
    {FULL_RESPONSE, GSGW_TO_VLR, 1},
    {"1a" IMSI "1702 4640", GSGW_TO_SGSN, 1},
    {"1d" IMSI CAUSE "1b02 0d01", GSGW_TO_EITHER, 3},
    {"1f" IMSI CAUSE, GSGW_TO_VLR, 2},
};

static struct gsgw_bssap_verdict judge(struct gsgw_octets octets,
                                       enum gsgw_bssap_direction direction)
{
    struct gsgw_bssap_message message;
    return gsgw_bssap_decode(octets.at, octets.length, direction, &message);
}

static struct gsgw_bssap_message accepted(struct gsgw_octets octets)
{
    struct gsgw_bssap_message message = {0};
    assert_int_equal(gsgw_bssap_decode(octets.at, octets.length, GSGW_TO_EITHER, &message).action,
                     GSGW_BSSAP_ACCEPT);
    return message;
}

static struct gsgw_octets encoded(const struct gsgw_bssap_message *message)
{
    uint8_t buffer[512];
    return exact_copy(buffer, gsgw_bssap_encode(message, buffer, sizeof buffer));
}

TEST(all_23_messages_encode_as_they_came_and_only_where_they_fit)
{
    unsigned known = 0;
    for (unsigned type = 0; type <= UINT8_MAX; type++)
        known += gsgw_bssap_directions(type) != 0;
    assert_int_equal(known, COUNT_OF(messages));

    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct gsgw_octets octets = hex(messages[i].octets);
        struct gsgw_bssap_message message = accepted(octets);
        assert_int_equal(gsgw_bssap_directions(message.type), messages[i].direction);
        assert_same(encoded(&message), octets);
        for (size_t size = 0; size <= octets.length; size++)
            assert_int_equal(gsgw_bssap_encode(&message, exact_room(size), size),
                             size == octets.length ? size : 0);
    }
}

TEST(a_message_may_end_after_its_mandatory_ies_and_no_sooner)
{
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct gsgw_octets octets = hex(messages[i].octets);
        size_t end = 1;
        for (unsigned count = 0; end < octets.length; count++, end += 2 + octets.at[end + 1])
            assert_int_equal(judge(exact_copy(octets.at, end), GSGW_TO_EITHER).action ==
                                 GSGW_BSSAP_ACCEPT,
                             count >= messages[i].mandatory);
    }
}

static void assert_lai(struct gsgw_lai lai, uint16_t mcc, uint16_t mnc, uint16_t lac)
{
    assert_int_equal(lai.plmn.mcc, mcc);
    assert_int_equal(lai.plmn.mnc, mnc);
    assert_int_equal(lai.plmn.three_digit_mnc, mnc > 99);
    assert_int_equal(lai.lac, lac);
}

TEST(the_fields_of_an_update)
{
    struct gsgw_bssap_message update = accepted(hex(FULL_UPDATE));
    assert_int_equal(update.imsi, digits(IMSI_TEXT));
    assert_int_equal(update.sgsn_number, digits("999400000012"));
    assert_int_equal(update.update_type, GSGW_UPDATE_IMSI_ATTACH);
    assert_lai(update.cgi.lai, 1, 231, 0x0304);
    assert_lai(update.lai, 999, 70, 0x0102);
    assert_lai(update.sai.lai, 999, 70, 0x0809);
    assert_true(update.cgi.rac == 5 && update.cgi.ci == 0x0607 && update.sai.sac == 0x0a0b);
    assert_true(update.classmark1 == 0x30 && update.tmsi_status == 1 && update.nri == 1023);
    assert_int_equal(update.imeisv, 0x6543210987654321);

    struct gsgw_mobile_identity identity = accepted(hex(FULL_ACCEPT)).mobile_identity;
    assert_true(identity.is_tmsi && identity.tmsi == 0x01020304);
    identity = accepted(hex("0a" IMSI LAI "0e04 011010f2")).mobile_identity;
    assert_true(!identity.is_tmsi && identity.imsi == digits("001012"));
}

TEST(the_fields_of_the_other_messages)
{
    struct gsgw_bssap_message page = accepted(hex(FULL_PAGE));
    assert_int_equal(page.vlr_number, digits("99930000007"));
    assert_true(page.tmsi == 0x0badcafe && page.channel_needed == 2 && page.emlpp_priority == 5);
    assert_true(page.global_cn_id.plmn.mnc == 70 && page.global_cn_id.cn_id == 4095);

    struct gsgw_bssap_message response = accepted(hex(FULL_RESPONSE));
    assert_true(response.ptmsi == 0xc0000001 && response.location_age == 300);
    assert_int_equal(response.imei, digits("123456789012345"));
    assert_int_equal(response.ms_state, GSGW_MS_READY_PDP);

    struct gsgw_tunnel tunnel = accepted(hex("07" IMSI VLR "1c03 8e aabb")).tunnel;
    assert_true(tunnel.protocol == 1 && tunnel.ciphered && tunnel.priority == 2);
    assert_view(tunnel.payload, "aabb");
}

TEST(a_fault_gets_the_cause_that_ranks_first)
{
    static const struct {
        const char *octets;
        enum gsgw_bssap_direction direction;
        uint8_t cause;
    } cases[] = {
        {"00", GSGW_TO_EITHER, 12},
        {"1c" IMSI, GSGW_TO_EITHER, 12},
        {"8d" IMSI, GSGW_TO_EITHER, 12},
        {"0d", GSGW_TO_VLR, 12},
        {"0e" IMSI, GSGW_TO_SGSN, 12},
        {"1f" IMSI, GSGW_TO_VLR, 8},
        {"1f" CAUSE IMSI, GSGW_TO_VLR, 8},
        {"1f 0100", GSGW_TO_VLR, 8},
        {"1f" IMSI "7f09" CAUSE, GSGW_TO_VLR, 8},
        {"1f" IMSI "08", GSGW_TO_VLR, 9},
        {"1f" IMSI "0802 06", GSGW_TO_VLR, 9},
        {"1f" IMSI "0800" CAUSE, GSGW_TO_VLR, 9},
        {"0e 0104 091010ff", GSGW_TO_VLR, 9},
        {"0e 0104 091010f2", GSGW_TO_VLR, 9},
        {"0e 0104 0a101032", GSGW_TO_VLR, 9},
        {"01" IMSI "0203 91 9a19", GSGW_TO_SGSN, 9},
        {"0a" IMSI "0405 9af907 0102", GSGW_TO_SGSN, 9},
        {"0a" IMSI "0405 99e907 0102", GSGW_TO_SGSN, 9},
        {"11" IMSI SGSN "100104", GSGW_TO_VLR, 9},
        {"13" IMSI SGSN "110100", GSGW_TO_VLR, 9},
        {"15", GSGW_TO_VLR, 10},
        {"15" VLR, GSGW_TO_VLR, 10},
        {"16" SGSN, GSGW_TO_SGSN, 10},
        {"16" SGSN VLR, GSGW_TO_EITHER, 10},
        {"15" SGSN "0200", GSGW_TO_VLR, 10},
        {"15 0902 9199", GSGW_TO_VLR, 10},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_bssap_verdict verdict = judge(hex(cases[i].octets), cases[i].direction);
        assert_int_equal(verdict.action, GSGW_BSSAP_SEND_STATUS);
        assert_int_equal(verdict.cause, cases[i].cause);
    }
    assert_int_equal(judge(hex(""), GSGW_TO_VLR).action, GSGW_BSSAP_DISCARD);
    assert_int_equal(judge(hex("1d" CAUSE), GSGW_TO_VLR).action, GSGW_BSSAP_DISCARD);
}

TEST(what_clause_16_tolerates_reads_as_a_clean_message)
{
    const char *cases[][2] = {
        {"0e 0000 8101ff" IMSI TMSI "ff", "0e" IMSI},
        {"0e" IMSI "0104 011010f2", "0e" IMSI},
        {"0e 0109 9999071032547648 55", "0e" IMSI},
        {"0c" IMSI SAI CGI, "0c" IMSI SAI},
        {"01" IMSI TMSI VLR, "01" IMSI VLR},
        {"01" IMSI VLR "0302 0102" LAI "0b05 99f907 1000", "01" IMSI VLR LAI},
        {"01" IMSI VLR "0601 fd 0b05 99", "01" IMSI VLR "060105"},
        {"0a" IMSI "0406 99f907 0102 ff 0e04 f4010203", "0a" IMSI LAI},
        {"09" IMSI SGSN "0a01ff" CGI "0d01b0 0701fe", "09" IMSI SGSN "0a0102" CGI "0d0130 070100"},
        {"02" IMSI "080110", "02" IMSI "080100"},
        {"17" IMSI "12010a", "17" IMSI "120100"},
        {"18" IMSI "1408 2143658709214305 1508 21436587092143f5 1902 8000 1a0109",
         "18" IMSI "1408 21436587092143f5 1a0108"},
        {"15 0207 a1 9939000000f7", "15" VLR},
        {"1d" CAUSE "1b01 03", "1d" CAUSE "1b01 03"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_bssap_message message = accepted(hex(cases[i][0]));
        assert_same(encoded(&message), hex(cases[i][1]));
    }
}

#define assert_refused(valid, field, value)                       \
    do {                                                          \
        struct gsgw_bssap_message changed = accepted(hex(valid)); \
        changed.field = (value);                                  \
        assert_int_equal(encoded(&changed).length, 0);            \
    } while (0)

TEST(an_invalid_message_is_not_encoded)
{
    assert_refused("0e" IMSI, type, 0x03);
    assert_refused("0e" IMSI, present, 0);
    assert_refused("0e" IMSI, present, GSGW_IE_BIT(GSGW_IE_IMSI) | GSGW_IE_BIT(GSGW_IE_TMSI));
    assert_refused("0e" IMSI, imsi, digits("12345"));
    assert_refused("0e" IMSI, imsi, 0);
    assert_refused("15" VLR, present, 0);
    assert_refused("15" VLR, vlr_number, GSGW_DIGITS_EMPTY);
    assert_refused(FULL_UPDATE, update_type, 0);
    assert_refused(FULL_UPDATE, lai.plmn.mnc, 100);
    assert_refused(FULL_UPDATE, cgi.lai.plmn.mcc, 1000);
    assert_refused(FULL_UPDATE, nri, 1024);
    assert_refused(FULL_UPDATE, imeisv, digits("123456789012345"));
    assert_refused(FULL_PAGE, global_cn_id.cn_id, 4096);
    assert_refused(FULL_PAGE, emlpp_priority, 8);
    assert_refused(FULL_RESPONSE, imei, digits("12345678901234"));
    assert_refused(FULL_RESPONSE, location_age, 32768);
    assert_refused("08" IMSI SGSN "1d0110", tunnel.payload, draw_octets(221));
    assert_refused("1a" IMSI "170146", mm_information, draw_octets(256));
    assert_refused("1a" IMSI "170146", mm_information, draw_octets(0));
}

TEST(drawn_values_make_the_round_trip)
{
    for (unsigned round = 0; round < 5000; round++) {
        struct gsgw_bssap_message page = accepted(hex(FULL_PAGE));
        bool three_digits = draw(2);
        page.imsi = draw_digits(6, 15);
        page.vlr_number = draw_digits(3, 15);
        page.lai.plmn =
            (struct gsgw_plmn){draw(1000), draw(three_digits ? 1000 : 100), three_digits};
        page.present &= ~(draw(2) * GSGW_IE_BIT(GSGW_IE_TMSI));

        struct gsgw_bssap_message back = accepted(encoded(&page));
        assert_int_equal(back.present, page.present);
        assert_true(back.imsi == page.imsi && back.vlr_number == page.vlr_number);
        assert_int_equal(back.lai.plmn.mcc, page.lai.plmn.mcc);
        assert_int_equal(back.lai.plmn.mnc, page.lai.plmn.mnc);
        assert_int_equal(back.lai.plmn.three_digit_mnc, three_digits);
    }
}

static struct gsgw_octets status_reply(struct gsgw_octets faulty, uint8_t cause, size_t size)
{
    uint8_t *buffer = exact_room(size);
    return (struct gsgw_octets){
        buffer, gsgw_bssap_status_reply(faulty.at, faulty.length, cause, buffer, size)};
}

TEST(a_status_names_the_subscriber_and_quotes_what_fits)
{
    assert_same(status_reply(hex("1f" IMSI), 8, 99), hex("1d" IMSI "080108 1b0b 1f" IMSI));
    assert_same(status_reply(hex("0e 0100"), 9, 99), hex("1d 080109 1b03 0e0100"));
    assert_same(status_reply(hex("1f" IMSI), 8, 17), hex("1d" IMSI "080108 1b01 1f"));
    for (size_t size = 0; size < 17; size++)
        assert_int_equal(status_reply(hex("1f" IMSI), 8, size).length, 0);
    assert_int_equal(status_reply(hex("1d" IMSI), 8, 99).length, 0);
    assert_int_equal(status_reply(hex(""), 8, 99).length, 0);

    uint8_t longest[255] = {0};
    memcpy(longest, hex("40" IMSI).at, 11);
    struct gsgw_octets reply = status_reply(exact_copy(longest, sizeof longest), 12, 400);
    assert_int_equal(reply.length, 255);
    assert_same(accepted(reply).erroneous_message, exact_copy(longest, 239));
}

static void probe_message(struct gsgw_octets input)
{
    struct gsgw_bssap_verdict verdict = judge(input, GSGW_TO_EITHER);
    if (verdict.action == GSGW_BSSAP_SEND_STATUS) {
        struct gsgw_bssap_message status = accepted(status_reply(input, verdict.cause, 255));
        assert_int_equal(status.gs_cause, verdict.cause);
        assert_same(status.erroneous_message, input);
    } else if (verdict.action == GSGW_BSSAP_ACCEPT) {
        struct gsgw_bssap_message message = accepted(input);
        struct gsgw_octets clean = encoded(&message);
        struct gsgw_bssap_message again = accepted(clean);
        assert_int_equal(again.present, message.present);
        assert_same(encoded(&again), clean);
    } else {
        assert_true(input.length == 0 || input.at[0] == GSGW_BSSAP_MOBILE_STATUS);
    }
}

TEST(a_damaged_message_is_answered_or_can_be_encoded_again)
{
    for (size_t i = 0; i < COUNT_OF(messages); i++)
        sweep(messages[i].octets, probe_message);
}

TEST(any_value_has_a_name)
{
    assert_string_equal(gsgw_bssap_type_name(0x1f), "MS-UNREACHABLE");
    assert_string_equal(gsgw_bssap_ie_name(0x09), "SGSN number");
    assert_string_equal(gsgw_bssap_cause_name(3), "IMSI unknown");
    assert_string_equal(gsgw_bssap_type_name(0x20), "unknown");
    assert_string_equal(gsgw_bssap_ie_name(0x0c), "unknown");
    assert_string_equal(gsgw_bssap_ie_name(0x20), "unknown");
    assert_string_equal(gsgw_bssap_cause_name(16), "unknown");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_23_messages_encode_as_they_came_and_only_where_they_fit),
        cmocka_unit_test(a_message_may_end_after_its_mandatory_ies_and_no_sooner),
        cmocka_unit_test(the_fields_of_an_update),
        cmocka_unit_test(the_fields_of_the_other_messages),
        cmocka_unit_test(a_fault_gets_the_cause_that_ranks_first),
        cmocka_unit_test(what_clause_16_tolerates_reads_as_a_clean_message),
        cmocka_unit_test(an_invalid_message_is_not_encoded),
        cmocka_unit_test(drawn_values_make_the_round_trip),
        cmocka_unit_test(a_status_names_the_subscriber_and_quotes_what_fits),
        cmocka_unit_test(a_damaged_message_is_answered_or_can_be_encoded_again),
        cmocka_unit_test(any_value_has_a_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
