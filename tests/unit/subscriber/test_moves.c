/* The NRI container and the Old LAI of an update that is sent to a pool. */
#include <stdlib.h>

#include "tests/unit/subscriber/rig.h"

#define LOW imsi_with(100, 0)

/* An update's optional IEs, in hex. */
#define OLD_LAI "040500f1100009"
#define NON_BROADCAST "040500f110fffe"
#define TMSI_STATUS "070100"
#define NRI_1 "1f021ff0" /* the top four bits count */
#define NRI_3 "1f023000"
#define NRI_7 "1f027000"

static size_t mandatory_length;

static node_id update(party_id to, uint16_t lac, const char *hex)
{
    struct gsgw_bssap_message request = {
        .type = GSGW_BSSAP_LOCATION_UPDATE_REQUEST,
        .present = GSGW_IE_BIT(GSGW_IE_IMSI) | GSGW_IE_BIT(GSGW_IE_SGSN_NUMBER) |
                   GSGW_IE_BIT(GSGW_IE_UPDATE_TYPE) | GSGW_IE_BIT(GSGW_IE_CGI) |
                   GSGW_IE_BIT(GSGW_IE_CLASSMARK1),
        .imsi = LOW,
        .sgsn_number = rig.config->topology->nodes[SGSN1].number,
        .update_type = GSGW_UPDATE_NORMAL,
        .cgi = {{{1, 1, false}, lac}}};
    uint8_t bssap[GSGW_SCCP_DATA_MAX];
    size_t length = mandatory_length = gsgw_bssap_encode(&request, bssap, sizeof bssap);
    for (; *hex; hex += 2)
        bssap[length++] = strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
    return pass_octets(SGSN1, to, (uint8_t[]){GSGW_SCCP_UDT, 0},
                       (struct gsgw_octets){bssap, length});
}

static void assert_options(const char *hex)
{
    struct gsgw_sccp_message sccp;
    assert_int_equal(gsgw_sccp_decode(rig.sent_payload, rig.sent_length, &sccp), GSGW_SCCP_OK);
    char text[2 * GSGW_SCCP_DATA_MAX + 1] = "";
    for (size_t i = mandatory_length; i < sccp.data.length; i++)
        sprintf(text + 2 * (i - mandatory_length), "%02x", sccp.data.at[i]);
    assert_string_equal(text, hex);
}

static void drain(node_id member)
{
    tell((struct peer_event){.kind = PEER_DRAIN, .node = member});
}

TEST(the_old_lai_is_replaced_until_the_new_member_has_accepted)
{
    grant(update(POOL, 1, OLD_LAI), SGSN1, LOW, 1);
    assert_int_equal(counted(TRACKING_MOVED), 0);
    drain(VLR1);
    node_id member = update(POOL, 2, OLD_LAI TMSI_STATUS);
    assert_options(NON_BROADCAST TMSI_STATUS);
    update(POOL, 2, OLD_LAI); /* a repeat */
    assert_options(NON_BROADCAST);
    reject_update(member, SGSN1, LOW, 12, 2);
    assert_int_equal(update(POOL, 3, OLD_LAI), member);
    assert_options(NON_BROADCAST);
    let_pass(T6_1);
    update(POOL, 3, OLD_LAI);
    assert_options(NON_BROADCAST);
    grant(member, SGSN1, LOW, 3);
    update(POOL, 4, OLD_LAI);
    assert_options(OLD_LAI);
    assert_int_equal(counted(TRACKING_MOVED), 4);
}

TEST(an_absent_old_lai_is_added_and_a_faulty_one_stays)
{
    static const char *const cases[][2] = {
        {"", NON_BROADCAST},
        {TMSI_STATUS NRI_3, NON_BROADCAST TMSI_STATUS NRI_3},
        {"1f05aa", NON_BROADCAST "1f05aa"},
        {"040600f1100009aa", "040600f110fffeaa"}, /* longer is no fault (TS 29.018 16.1) */
        {"040400f11000", "040400f11000"},
        {"0405aaf1100009", "0405aaf1100009"},
        {"040500f110", "040500f110"},
        {TMSI_STATUS OLD_LAI, TMSI_STATUS OLD_LAI}};
    attach(SGSN1, POOL, LOW);
    drain(VLR1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_not_equal(update(POOL, 2, cases[i][0]), VLR1);
        assert_options(cases[i][1]);
    }
}

TEST(a_request_that_has_no_room_for_it_goes_as_it_came)
{
    attach(SGSN1, POOL, LOW);
    drain(VLR1);
    update(POOL, 2, "");
    char filler[2 * GSGW_SCCP_DATA_MAX + 1];
    size_t length = GSGW_SCCP_DATA_MAX - mandatory_length - 2;
    sprintf(filler, "77%02zx%0*d", length, (int)(2 * length), 0);
    assert_int_not_equal(update(POOL, 2, filler), NO_NODE);
    assert_options(filler);
}

TEST(the_lai_can_be_configured_and_a_held_update_gets_it_too)
{
    rig_restart("non_broadcast_lai: 262-002-0x1234");
    attach(SGSN1, POOL, LOW);
    drain(VLR1);
    reset_pooled(SGSN1, POOL);
    assert_int_equal(update(POOL, 2, OLD_LAI), NO_NODE);
    acknowledge(VLR2, SGSN1);
    acknowledge(VLR3, SGSN1);
    let_pass(0);
    assert_options("04056222001234");
}

TEST(an_update_for_a_named_vlr_is_never_changed)
{
    attach(SGSN1, POOL, LOW);
    assert_int_equal(update(VLR2, 2, OLD_LAI), VLR2);
    assert_options(OLD_LAI);
}

TEST(the_nri_comes_after_the_pending_twin_and_before_the_last_vlr)
{
    rig_restart_with_nris();
    update(POOL, 1, "");
    assert_int_equal(update(POOL, 1, NRI_3), VLR1);
    grant(VLR1, SGSN1, LOW, 1);
    assert_int_equal(update(POOL, 2, OLD_LAI NRI_3), VLR2);
    assert_int_equal(rig.sent_why, WHY_NRI);
    assert_options(OLD_LAI NRI_3);
    grant(VLR2, SGSN1, LOW, 2);

    static const char *const no_owner[] = {NRI_7, "1f0110", "1f00", "1f0210"};
    for (size_t i = 0; i < COUNT_OF(no_owner); i++) {
        assert_int_equal(update(POOL, 3 + i, no_owner[i]), VLR2);
        assert_options(no_owner[i]);
    }
}

TEST(an_nri_whose_member_is_not_serving_counts_for_nothing)
{
    rig_restart_with_nris();
    grant(update(POOL, 1, NRI_3), SGSN1, LOW, 1);
    drain(VLR2);
    assert_int_equal(update(POOL, 2, OLD_LAI NRI_3), VLR1);
    assert_options(NON_BROADCAST NRI_3);
    reject_update(VLR1, SGSN1, LOW, GSGW_REJECT_NETWORK_FAILURE, 2);
    assert_int_equal(update(POOL, 2, NRI_1), VLR3);
}

TEST(a_rebalance_outranks_the_nri)
{
    rig_restart_with_nris();
    grant(update(POOL, 1, NRI_3), SGSN1, LOW, 1);
    tell((struct peer_event){.kind = PEER_REBALANCE, .rebalance = {100, 100}});
    assert_int_equal(update(POOL, 2, OLD_LAI NRI_3), VLR1);
    assert_options(NON_BROADCAST NRI_3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_old_lai_is_replaced_until_the_new_member_has_accepted),
        RIG_TEST(an_absent_old_lai_is_added_and_a_faulty_one_stays),
        RIG_TEST(a_request_that_has_no_room_for_it_goes_as_it_came),
        RIG_TEST(the_lai_can_be_configured_and_a_held_update_gets_it_too),
        RIG_TEST(an_update_for_a_named_vlr_is_never_changed),
        RIG_TEST(the_nri_comes_after_the_pending_twin_and_before_the_last_vlr),
        RIG_TEST(an_nri_whose_member_is_not_serving_counts_for_nothing),
        RIG_TEST(a_rebalance_outranks_the_nri),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
