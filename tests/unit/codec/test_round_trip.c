/* Drawn values of every field come back from encoding and decoding. Each run draws the same. */
#include <gsgw/m3ua.h>
#include <gsgw/sccp.h>

#include "tests/unit/codec/drawn.h"
#include "tests/unit/codec/support.h"

#define ROUNDS 200 /* for each type of message */
#define ROOM 512

#define SAME(field) (one.field == back.field)
#define SAME_PLMN(field) is_same_plmn(one.field, back.field)
#define SAME_LAI(field) is_same_lai(one.field, back.field)
#define SAME_VIEW(field) is_same_view(one.field, back.field)
#define IF_PRESENT(iei, condition) assert_true(!(one.present & GSGW_IE_BIT(iei)) || (condition))

static bool is_same_plmn(struct gsgw_plmn one, struct gsgw_plmn back)
{
    return SAME(mcc) && SAME(mnc) && SAME(three_digit_mnc);
}

static bool is_same_lai(struct gsgw_lai one, struct gsgw_lai back)
{
    return SAME_PLMN(plmn) && SAME(lac);
}

static bool is_same_view(struct gsgw_octets one, struct gsgw_octets back)
{
    return SAME(length) && (!one.length || memcmp(one.at, back.at, one.length) == 0);
}

static void assert_same_bssap(struct gsgw_bssap_message one, struct gsgw_bssap_message back)
{
    assert_true(SAME(type) && SAME(present));
    IF_PRESENT(GSGW_IE_IMSI, SAME(imsi));
    IF_PRESENT(GSGW_IE_VLR_NUMBER, SAME(vlr_number));
    IF_PRESENT(GSGW_IE_SGSN_NUMBER, SAME(sgsn_number));
    IF_PRESENT(GSGW_IE_IMEI, SAME(imei));
    IF_PRESENT(GSGW_IE_IMEISV, SAME(imeisv));
    IF_PRESENT(GSGW_IE_TMSI, SAME(tmsi));
    IF_PRESENT(GSGW_IE_PTMSI, SAME(ptmsi));
    IF_PRESENT(GSGW_IE_MOBILE_IDENTITY,
               SAME(mobile_identity.is_tmsi) &&
                   (one.mobile_identity.is_tmsi ? SAME(mobile_identity.tmsi)
                                                : SAME(mobile_identity.imsi)));
    IF_PRESENT(GSGW_IE_LAI, SAME_LAI(lai));
    IF_PRESENT(GSGW_IE_CGI, SAME_LAI(cgi.lai) && SAME(cgi.rac) && SAME(cgi.ci));
    IF_PRESENT(GSGW_IE_SAI, SAME_LAI(sai.lai) && SAME(sai.sac));
    IF_PRESENT(GSGW_IE_GLOBAL_CN_ID, SAME_PLMN(global_cn_id.plmn) && SAME(global_cn_id.cn_id));
    IF_PRESENT(GSGW_IE_LOCATION_AGE, SAME(location_age));
    IF_PRESENT(GSGW_IE_NRI_CONTAINER, SAME(nri));
    IF_PRESENT(GSGW_IE_CHANNEL_NEEDED, SAME(channel_needed));
    IF_PRESENT(GSGW_IE_EMLPP_PRIORITY, SAME(emlpp_priority));
    IF_PRESENT(GSGW_IE_TMSI_STATUS, SAME(tmsi_status));
    IF_PRESENT(GSGW_IE_GS_CAUSE, SAME(gs_cause));
    IF_PRESENT(GSGW_IE_UPDATE_TYPE, SAME(update_type));
    IF_PRESENT(GSGW_IE_CLASSMARK1, SAME(classmark1));
    IF_PRESENT(GSGW_IE_REJECT_CAUSE, SAME(reject_cause));
    IF_PRESENT(GSGW_IE_GPRS_DETACH_TYPE, SAME(gprs_detach_type));
    IF_PRESENT(GSGW_IE_IMSI_DETACH_TYPE, SAME(imsi_detach_type));
    IF_PRESENT(GSGW_IE_INFORMATION_REQUESTED, SAME(information_requested));
    IF_PRESENT(GSGW_IE_MS_STATE, SAME(ms_state));
    IF_PRESENT(GSGW_IE_MM_INFORMATION, SAME_VIEW(mm_information));
    IF_PRESENT(GSGW_IE_ERRONEOUS_MESSAGE, SAME_VIEW(erroneous_message));
    for (unsigned iei = GSGW_IE_DOWNLINK_TUNNEL; iei <= GSGW_IE_UPLINK_TUNNEL; iei++)
        IF_PRESENT(iei, SAME(tunnel.protocol) && SAME(tunnel.ciphered) && SAME(tunnel.priority) &&
                            SAME_VIEW(tunnel.payload));
}

static void assert_same_draft(struct gsgw_draft_message one, struct gsgw_draft_message back)
{
    assert_true(SAME(type) && SAME(present));
    IF_PRESENT(GSGW_DRAFT_IE_IMSI, SAME(imsi));
    IF_PRESENT(GSGW_DRAFT_IE_TMSI, SAME(tmsi));
    IF_PRESENT(GSGW_DRAFT_IE_MOBILE_IDENTITY,
               SAME(mobile_identity.type) && SAME(mobile_identity.value));
    IF_PRESENT(GSGW_DRAFT_IE_ENTITY, SAME(entity.type) && SAME(entity.value));
    IF_PRESENT(GSGW_DRAFT_IE_LAI, SAME_LAI(lai));
    IF_PRESENT(GSGW_DRAFT_IE_NEW_LAI, SAME_LAI(new_lai));
    IF_PRESENT(GSGW_DRAFT_IE_CELLS, SAME(cells.discriminator) && SAME_VIEW(cells.list));
    IF_PRESENT(GSGW_DRAFT_IE_CHANNEL_NEEDED, SAME(channel_needed));
    IF_PRESENT(GSGW_DRAFT_IE_PRIORITY, SAME(priority));
    IF_PRESENT(GSGW_DRAFT_IE_SUBSCRIPTION, SAME(subscription));
    IF_PRESENT(GSGW_DRAFT_IE_CAUSE, SAME(cause));
    IF_PRESENT(GSGW_DRAFT_IE_REJECT_CAUSE, SAME(reject_cause));
    IF_PRESENT(GSGW_DRAFT_IE_UPDATE_TYPE, SAME(update_type));
    IF_PRESENT(GSGW_DRAFT_IE_KEY_SEQUENCE, SAME(key_sequence));
    IF_PRESENT(GSGW_DRAFT_IE_MS_CLASS, SAME(ms_class));
    IF_PRESENT(GSGW_DRAFT_IE_CLASSMARK1, SAME(classmark1));
    IF_PRESENT(GSGW_DRAFT_IE_GPRS_DETACH_TYPE, SAME(gprs_detach_type));
    IF_PRESENT(GSGW_DRAFT_IE_IMSI_DETACH_TYPE, SAME(imsi_detach_type));
    IF_PRESENT(GSGW_DRAFT_IE_IDENTITY_TYPE, SAME(identity_type));
    IF_PRESENT(GSGW_DRAFT_IE_EIR_RESPONSE, SAME(eir_response));
    IF_PRESENT(GSGW_DRAFT_IE_FULL_NAME, SAME_VIEW(full_name));
    IF_PRESENT(GSGW_DRAFT_IE_SHORT_NAME, SAME_VIEW(short_name));
    IF_PRESENT(GSGW_DRAFT_IE_TIME_ZONE, SAME(time_zone));
    IF_PRESENT(GSGW_DRAFT_IE_TIME, memcmp(one.time, back.time, sizeof one.time) == 0);
}

static enum gsgw_bssap_direction draw_direction(unsigned directions)
{
    return directions == GSGW_TO_EITHER ? 1 + draw(2) : directions;
}

TEST(every_type_of_ts_29018)
{
    for (unsigned round = 0; round < 256 * ROUNDS; round++) {
        enum gsgw_bssap_direction direction = draw_direction(gsgw_bssap_directions(round % 256));
        if (!direction)
            continue;
        uint8_t octets[ROOM];
        struct gsgw_bssap_message one = draw_bssap(round % 256, direction, false), back = {0};
        struct gsgw_octets coded = exact_copy(octets, gsgw_bssap_encode(&one, octets, ROOM));
        assert_int_equal(gsgw_bssap_decode(coded.at, coded.length, direction, &back).action,
                         GSGW_BSSAP_ACCEPT);
        assert_same_bssap(one, back);
    }
}

TEST(every_type_of_the_draft)
{
    for (unsigned round = 0; round < 256 * ROUNDS; round++) {
        enum gsgw_bssap_direction direction = draw_direction(gsgw_draft_directions(round % 256));
        if (!direction)
            continue;
        uint8_t octets[ROOM];
        struct gsgw_draft_message one = draw_draft(round % 256, direction, false), back = {0};
        struct gsgw_octets coded = exact_copy(octets, gsgw_draft_encode(&one, octets, ROOM));
        assert_int_equal(gsgw_draft_decode(coded.at, coded.length, direction, &back).action,
                         GSGW_BSSAP_ACCEPT);
        assert_same_draft(one, back);
    }
}

TEST(sccp_addresses_of_both_variants)
{
    for (unsigned round = 0; round < 20 * ROUNDS; round++) {
        uint8_t octets[GSGW_SCCP_ADDRESS_MAX];
        enum gsgw_variant variant = draw(2);
        struct gsgw_sccp_address back,
            one = gsgw_sccp_title_address(variant, draw_digits(1, 15), 1 + draw(255));
        one.has_point_code = draw(2);
        one.point_code = one.has_point_code ? draw(variant == GSGW_ANSI ? 1 << 24 : 1 << 14) : 0;
        one.route_on_ssn = draw(2);
        one.translation_type = draw(256);
        one.numbering_plan = draw(16);
        size_t length = gsgw_sccp_address_encode(variant, &one, octets, sizeof octets);
        assert_true(gsgw_sccp_address_decode(variant, exact_copy(octets, length), &back));
        assert_true(SAME(digits) && SAME(has_point_code) && SAME(point_code) && SAME(ssn));
        assert_true(SAME(route_on_ssn) && SAME(translation_type) && SAME(numbering_plan));
    }
}

TEST(sccp_options_and_management)
{
    for (unsigned round = 0; round < 20 * ROUNDS; round++) {
        uint8_t octets[GSGW_SCCP_OPTIONS_MAX];
        struct gsgw_sccp_options back,
            one = {true, draw(2), draw(2), draw(16), draw(1 << 24), true, draw(8)};
        gsgw_sccp_options_decode(exact_copy(octets, gsgw_sccp_options_encode(&one, octets)), &back);
        assert_true(SAME(first_segment) && SAME(in_sequence) && SAME(remaining_segments));
        assert_true(SAME(local_reference) && SAME(importance));
    }
    for (unsigned round = 0; round < 20 * ROUNDS; round++) {
        uint8_t octets[GSGW_SCMG_MAX];
        enum gsgw_variant variant = draw(2);
        struct gsgw_scmg back,
            one = {1 + draw(3), draw(256), draw(4), draw(variant == GSGW_ANSI ? 1 << 24 : 1 << 14)};
        size_t length = gsgw_scmg_encode(variant, &one, octets, sizeof octets);
        assert_true(gsgw_scmg_decode(variant, exact_copy(octets, length), &back));
        assert_true(SAME(type) && SAME(ssn) && SAME(multiplicity) && SAME(point_code));
    }
}

/* Tags that no message defines are skipped by the decoder, and kept for the caller. */
TEST(m3ua_parameters_of_any_length)
{
    for (unsigned round = 0; round < 20 * ROUNDS; round++) {
        uint8_t octets[ROOM];
        struct gsgw_m3ua_parameter put[6], got;
        struct gsgw_m3ua_builder builder;
        struct gsgw_m3ua_message message;
        size_t count = draw(COUNT_OF(put) + 1);
        gsgw_m3ua_begin(&builder, octets, sizeof octets, GSGW_M3UA_BEAT);
        for (size_t i = 0; i < count; i++) {
            put[i].tag = i ? 0x1000 + draw(0x1000) : GSGW_M3UA_TAG_HEARTBEAT_DATA;
            put[i].value = draw_octets(1 + draw(60));
            gsgw_m3ua_put(&builder, put[i].tag, put[i].value.at, put[i].value.length);
        }
        struct gsgw_octets coded = exact_copy(octets, gsgw_m3ua_finish(&builder));
        assert_int_equal(gsgw_m3ua_decode(coded.at, coded.length, &message), GSGW_M3UA_OK);
        for (size_t i = 0; i < count; i++) {
            assert_true(gsgw_m3ua_next(&message.parameters, &got));
            assert_int_equal(got.tag, put[i].tag);
            assert_same(got.value, put[i].value);
        }
        assert_int_equal(message.parameters.length, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_of_ts_29018),
        cmocka_unit_test(every_type_of_the_draft),
        cmocka_unit_test(sccp_addresses_of_both_variants),
        cmocka_unit_test(sccp_options_and_management),
        cmocka_unit_test(m3ua_parameters_of_any_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
