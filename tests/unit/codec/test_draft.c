/* The 1997 draft's messages, against octets written out from its tables. */
#include <gsgw/draft.h>

#include "tests/unit/codec/support.h"

#define IMSI "01 08 0910101032547698 "
#define IE(name) GSGW_IE_BIT(GSGW_DRAFT_IE_##name)

/* Each of the 18 types, with every IE that it can have. */
static const struct {
    const char *octets;
    unsigned direction;
} samples[] = {
    {"00" IMSI "03 04 c0010203 20 06 04 00f110 1234 05 01 02 06 01 05 21 01 03", GSGW_TO_SGSN},
    {"01" IMSI "08 01 01", GSGW_TO_VLR},
    {"02" IMSI "08 01 10", GSGW_TO_VLR},
    {"03" IMSI, GSGW_TO_SGSN},
    {"04" IMSI, GSGW_TO_SGSN},
    {"05" IMSI, GSGW_TO_VLR},
    {"06" IMSI "0a 01 02 2a 01 07 04 05 00f110 0001 2b 05 993921 0002 2c 01 02 0d 01 33",
     GSGW_TO_VLR},
    {"07" IMSI "04 05 00f110 0002", GSGW_TO_SGSN},
    {"08" IMSI "0f 01 0b", GSGW_TO_SGSN},
    {"09 22 06 9f 9900010010", GSGW_TO_SGSN},
    {"0a 22 03 16 32f4", GSGW_TO_VLR},
    {"0b" IMSI "23 01 03 24 01 00", GSGW_TO_SGSN},
    {"0c" IMSI "0e 09 33 55 44 33 22 11 00 98 f7 25 01 02", GSGW_TO_VLR},
    {"0d" IMSI "26 03 804142 27 02 8043 28 01 40 29 07 79018021436540", GSGW_TO_SGSN},
    {"0e" IMSI "10 01 03", GSGW_TO_VLR},
    {"0f" IMSI "10 01 02", GSGW_TO_SGSN},
    {"11" IMSI "11 01 01 0d 01 33", GSGW_TO_VLR},
    {"12" IMSI "11 01 02", GSGW_TO_SGSN},
};

static struct gsgw_draft_message accepted(const char *text)
{
    struct gsgw_octets octets = hex(text);
    struct gsgw_draft_message message;
    assert_int_equal(gsgw_draft_decode(octets.at, octets.length, GSGW_TO_EITHER, &message).action,
                     GSGW_BSSAP_ACCEPT);
    return message;
}

static void assert_encodes(const struct gsgw_draft_message *message, const char *expected)
{
    size_t length = hex(expected).length;
    uint8_t *room = exact_room(length);
    assert_octets(room, gsgw_draft_encode(message, room, length), expected);
    for (size_t size = 0; size < length; size++)
        assert_int_equal(gsgw_draft_encode(message, exact_room(size), size), 0);
}

TEST(every_type_survives_decoding_and_encoding)
{
    unsigned known = 0;
    for (unsigned type = 0; type <= UINT8_MAX; type++)
        known += gsgw_draft_directions(type) != 0;
    assert_int_equal(known, COUNT_OF(samples));
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct gsgw_draft_message message = accepted(samples[i].octets);
        assert_encodes(&message, samples[i].octets);
        assert_true(gsgw_draft_directions(message.type) & samples[i].direction);
        assert_int_equal(gsgw_draft_sccp_class(message.type), i == 3 || i == 4);
    }
}

TEST(an_update_request_has_its_fields)
{
    struct gsgw_draft_message request = accepted(samples[GSGW_DRAFT_UPDATE_REQUEST].octets);
    assert_int_equal(request.imsi, digits("001010123456789"));
    assert_int_equal(request.update_type, GSGW_UPDATE_NORMAL);
    assert_int_equal(request.key_sequence, GSGW_DRAFT_NO_KEY);
    assert_int_equal(request.lai.lac, 1);
    assert_int_equal(request.new_lai.lac, 2);
    assert_int_equal(request.new_lai.plmn.mnc, 123);
    assert_int_equal(request.ms_class, GSGW_DRAFT_CLASS_B);
    assert_int_equal(request.classmark1, 0x33);
}

TEST(identities_of_every_type)
{
    const struct {
        const char *octets;
        struct gsgw_draft_identity identity;
    } cases[] = {
        {"0c" IMSI "0e 01 f0", {GSGW_DRAFT_ID_NONE, 0}},
        {"0c" IMSI "0e 08 01101089674523f1", {GSGW_DRAFT_ID_IMSI, digits("00101987654321")}},
        {"0c" IMSI "0e 08 3a55443322110008", {GSGW_DRAFT_ID_IMEI, digits("355443322110080")}},
        {"0c" IMSI "0e 09 3355443322110098f7", {GSGW_DRAFT_ID_IMEISV, 0x7980011223344553}},
        {"0c" IMSI "0e 05 f4c0010203", {GSGW_DRAFT_ID_TMSI, 0xc0010203}},
        {"09 22 06 9f9900010010", {GSGW_DRAFT_ID_VLR, digits("99900100001")}},
        {"09 22 03 1632f4", {GSGW_DRAFT_ID_SGSN, digits("1234")}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_draft_message message = accepted(cases[i].octets);
        struct gsgw_draft_identity identity =
            message.type == GSGW_DRAFT_RESET ? message.entity : message.mobile_identity;
        assert_int_equal(identity.type, cases[i].identity.type);
        assert_int_equal(identity.value, cases[i].identity.value);
        assert_encodes(&message, cases[i].octets);
    }
}

TEST(a_cell_list_gives_its_areas)
{
    struct gsgw_lai lai = {.plmn = {262, 1, false}};
    struct gsgw_draft_cells cells = accepted("00" IMSI "20 05 05 0007 0008").cells;
    assert_int_equal(gsgw_draft_area_count(&cells), 2);
    assert_true(gsgw_draft_area(&cells, 1, &lai));
    assert_true(lai.lac == 8 && lai.plmn.mcc == 262);
    assert_false(gsgw_draft_area(&cells, 2, &lai));

    uint8_t buffer[5];
    cells = gsgw_draft_cells_of(&lai, buffer);
    assert_view(cells.list, "62f210 0008");
    lai = (struct gsgw_lai){0};
    assert_true(gsgw_draft_area(&cells, 0, &lai));
    assert_true(lai.lac == 8 && lai.plmn.mcc == 262);

    cells = accepted("00" IMSI "20 03 06 abcd").cells;
    assert_int_equal(gsgw_draft_area_count(&cells), 0);
    assert_int_equal(accepted("00" IMSI "20 04 05 0007 00").present, IE(IMSI));
    assert_int_equal(accepted("00" IMSI "20 01 04").present, IE(IMSI));
}

TEST(what_the_draft_leaves_unsettled_may_be_absent)
{
    assert_int_equal(accepted("06" IMSI "0a0101 040500f1100001 2b0500f1100002 2c0101").present,
                     IE(IMSI) | IE(UPDATE_TYPE) | IE(LAI) | IE(NEW_LAI) | IE(MS_CLASS));
    assert_int_equal(accepted("0b" IMSI "230102").present, IE(IMSI) | IE(IDENTITY_TYPE));
    assert_int_equal(accepted("0f" IMSI).present, IE(IMSI));
    assert_int_equal(accepted("11" IMSI "110102").present, IE(IMSI) | IE(IMSI_DETACH_TYPE));
    assert_int_equal(accepted("12" IMSI "7f 02 0000").present, IE(IMSI));
}

TEST(only_an_sgsn_answers_a_fault_and_only_with_an_imsi)
{
    static const struct {
        const char *octets;
        enum gsgw_bssap_direction direction;
        struct gsgw_bssap_verdict verdict;
    } cases[] = {
        {"", GSGW_TO_SGSN, {GSGW_BSSAP_DISCARD, GSGW_GS_MESSAGE_UNKNOWN}},
        {"10" IMSI, GSGW_TO_SGSN, {GSGW_BSSAP_SEND_STATUS, GSGW_GS_MESSAGE_UNKNOWN}},
        {"05" IMSI, GSGW_TO_SGSN, {GSGW_BSSAP_SEND_STATUS, GSGW_GS_MESSAGE_UNKNOWN}},
        {"02" IMSI "080101", GSGW_TO_SGSN, {GSGW_BSSAP_DISCARD, GSGW_GS_MESSAGE_UNKNOWN}},
        {"07" IMSI, GSGW_TO_SGSN, {GSGW_BSSAP_SEND_STATUS, GSGW_GS_MISSING_MANDATORY_IE}},
        {"0b" IMSI "230105", GSGW_TO_SGSN, {GSGW_BSSAP_SEND_STATUS, GSGW_GS_INVALID_MANDATORY_IE}},
        {"00 01 01 09", GSGW_TO_SGSN, {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
        {"0e" IMSI "100100", GSGW_TO_VLR, {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
        {"11" IMSI "110103", GSGW_TO_VLR, {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
        {"06" IMSI "0a0103 040500f1100001 2b0500f1100002 2c0101",
         GSGW_TO_VLR,
         {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
        {"09 22 03 1632f4", GSGW_TO_SGSN, {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
        {"09 22 03 1e32f4", GSGW_TO_VLR, {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
        {"0c" IMSI "0e031632f4", GSGW_TO_VLR, {GSGW_BSSAP_DISCARD, GSGW_GS_INVALID_MANDATORY_IE}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct gsgw_octets octets = hex(cases[i].octets);
        struct gsgw_draft_message message = {0};
        struct gsgw_bssap_verdict verdict =
            gsgw_draft_decode(octets.at, octets.length, cases[i].direction, &message);
        assert_int_equal(verdict.action, cases[i].verdict.action);
        assert_int_equal(verdict.cause, cases[i].verdict.cause);
        if (verdict.action == GSGW_BSSAP_SEND_STATUS)
            assert_int_equal(message.imsi, digits("001010123456789"));
    }
}

static void assert_refused(struct gsgw_draft_message message)
{
    uint8_t buffer[64];
    assert_int_equal(gsgw_draft_encode(&message, buffer, sizeof buffer), 0);
}

TEST(what_is_not_valid_is_not_encoded)
{
    gsgw_digits imsi = digits("001010123456789");
    const uint64_t response = IE(IMSI) | IE(MOBILE_IDENTITY);
    assert_refused((struct gsgw_draft_message){.type = 0x10});
    assert_refused((struct gsgw_draft_message){GSGW_DRAFT_PAGING_FAILURE, IE(IMSI), .imsi = imsi});
    assert_refused(
        (struct gsgw_draft_message){GSGW_DRAFT_SUSPEND, IE(IMSI) | IE(TMSI), .imsi = imsi});
    assert_refused((struct gsgw_draft_message){GSGW_DRAFT_PAGING, IE(IMSI) | IE(CELLS),
                                               .imsi = imsi, .cells.discriminator = 4});
    assert_refused((struct gsgw_draft_message){GSGW_DRAFT_RESET, IE(ENTITY),
                                               .entity = {GSGW_DRAFT_ID_IMSI, imsi}});
    assert_refused((struct gsgw_draft_message){GSGW_DRAFT_RESET, IE(ENTITY),
                                               .entity = {GSGW_DRAFT_ID_VLR, digits("12")}});

    static const uint8_t not_of_15_digits[] = {GSGW_DRAFT_ID_IMEISV, GSGW_DRAFT_ID_TMSI, 200};
    for (size_t i = 0; i < COUNT_OF(not_of_15_digits); i++)
        assert_refused((struct gsgw_draft_message){GSGW_DRAFT_IDENTITY_RESPONSE, response,
                                                   .imsi = imsi,
                                                   .mobile_identity = {not_of_15_digits[i], imsi}});
}

TEST(replacing_the_entity_keeps_every_other_octet)
{
    struct gsgw_draft_identity pool = {GSGW_DRAFT_ID_VLR, digits("99900100100")};
    struct gsgw_octets reset = hex("09 7f01aa 22 03 1732f4 22 03 1732f4 55");
    uint8_t *room = exact_room(18);
    assert_octets(room, gsgw_draft_replace_entity(reset.at, reset.length, pool, room, 18),
                  "09 7f01aa 22 06 9f9900011000 22 03 1732f4 55");
    assert_int_equal(gsgw_draft_replace_entity(reset.at, reset.length, pool, room, 17), 0);
    assert_octets(room, gsgw_draft_replace_entity(reset.at, 4, pool, room, 18), "09 7f01aa");
}

TEST(names)
{
    assert_string_equal(gsgw_draft_type_name(GSGW_DRAFT_PAGING), "GPRS_PAGING");
    assert_string_equal(gsgw_draft_type_name(0x10), "unknown");
    assert_string_equal(gsgw_draft_type_name(0xff), "unknown");
    assert_string_equal(gsgw_draft_ie_name(GSGW_DRAFT_IE_ENTITY), "Entity ID");
    assert_string_equal(gsgw_draft_ie_name(GSGW_IE_VLR_NUMBER), "unknown");
    assert_string_equal(gsgw_draft_cause_name(1), "mobile not attached");
    assert_string_equal(gsgw_draft_cause_name(16), "mobile moved to another VLR");
    assert_string_equal(gsgw_draft_cause_name(17), "unknown");
}

/* Whatever is accepted can be encoded, and then decodes to the same again. */
static void probe(struct gsgw_octets input)
{
    struct gsgw_draft_message first, second;
    uint8_t once[300], twice[300];
    struct gsgw_draft_identity entity = {GSGW_DRAFT_ID_SGSN, UINT64_C(0xfffffffffffff321)};
    assert_int_equal(!gsgw_draft_replace_entity(input.at, input.length, entity, once, sizeof once),
                     !input.length);
    if (gsgw_draft_decode(input.at, input.length, GSGW_TO_EITHER, &first).action)
        return;
    size_t length = gsgw_draft_encode(&first, once, sizeof once);
    assert_in_range(length, 1, input.length);
    assert_int_equal(gsgw_draft_decode(once, length, GSGW_TO_EITHER, &second).action,
                     GSGW_BSSAP_ACCEPT);
    assert_int_equal(second.present, first.present);
    assert_int_equal(gsgw_draft_encode(&second, twice, sizeof twice), length);
    assert_memory_equal(once, twice, length);
}

TEST(truncated_and_mutated_messages)
{
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        sweep(samples[i].octets, probe);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_survives_decoding_and_encoding),
        cmocka_unit_test(an_update_request_has_its_fields),
        cmocka_unit_test(identities_of_every_type),
        cmocka_unit_test(a_cell_list_gives_its_areas),
        cmocka_unit_test(what_the_draft_leaves_unsettled_may_be_absent),
        cmocka_unit_test(only_an_sgsn_answers_a_fault_and_only_with_an_imsi),
        cmocka_unit_test(what_is_not_valid_is_not_encoded),
        cmocka_unit_test(replacing_the_entity_keeps_every_other_octet),
        cmocka_unit_test(names),
        cmocka_unit_test(truncated_and_mutated_messages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
