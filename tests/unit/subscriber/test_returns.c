/* Which member gets the UDTS that comes back to its pool. */
#include "tests/unit/subscriber/rig.h"

#define LOW imsi_with(100, 0)

static const uint8_t plain[] = {GSGW_SCCP_UDT, 0},
                     returnable[] = {GSGW_SCCP_UDT, GSGW_SCCP_RETURN_ON_ERROR},
                     returned[] = {GSGW_SCCP_UDTS, GSGW_SCCP_MTP_FAILURE};

static node_id carry(node_id from, party_id to, const uint8_t sccp[2], uint8_t type,
                     gsgw_digits imsi)
{
    struct gsgw_bssap_message alert = {
        .type = GSGW_BSSAP_ALERT_REQUEST, .present = GSGW_IE_BIT(GSGW_IE_IMSI), .imsi = imsi};
    uint8_t bssap[16];
    size_t length = imsi ? gsgw_bssap_encode(&alert, bssap, sizeof bssap) : 1;
    bssap[0] = type;
    return pass_octets(from, to, sccp, (struct gsgw_octets){bssap, length});
}

TEST(it_goes_to_the_sender_whoever_holds_the_subscriber)
{
    static const uint8_t of_vlr[] = {GSGW_BSSAP_PAGING_REQUEST, GSGW_BSSAP_LOCATION_UPDATE_REJECT,
                                     GSGW_BSSAP_IMSI_DETACH_ACK, GSGW_BSSAP_MM_INFORMATION_REQUEST};
    attach(CORE1, POOL, LOW);
    for (size_t i = 0; i < COUNT_OF(of_vlr); i++)
        carry(VLR1 + i % 3, SGSN1, returnable, of_vlr[i], LOW);
    for (size_t i = 0; i < COUNT_OF(of_vlr); i++)
        assert_int_equal(carry(NO_NODE, POOL, returned, of_vlr[i], LOW), VLR1 + i % 3);

    carry(CORE3, LONER, returnable, GSGW_BSSAP_MS_ACTIVITY_INDICATION, LOW);
    assert_int_equal(carry(LONER, CORE, returned, GSGW_BSSAP_MS_ACTIVITY_INDICATION, LOW), CORE3);
    assert_record(LOW, STATE_ASSOCIATED, CORE1, VLR1);
}

TEST(it_finds_the_sender_after_the_subscriber_has_moved)
{
    attach(SGSN1, POOL, LOW);
    carry(VLR1, SGSN1, returnable, GSGW_BSSAP_MM_INFORMATION_REQUEST, LOW);
    set_reach(VLR1, REACH_RECOVERING);
    assert_int_not_equal(attach(SGSN1, POOL, LOW), VLR1);
    assert_int_equal(carry(SGSN1, POOL, returned, GSGW_BSSAP_MM_INFORMATION_REQUEST, LOW), VLR1);
}

TEST(without_a_note_it_follows_who_asked_and_then_the_table)
{
    attach(CORE2, POOL, LOW);
    carry(VLR3, SGSN1, plain, GSGW_BSSAP_ALERT_REQUEST, LOW);
    assert_int_equal(carry(SGSN1, POOL, returned, GSGW_BSSAP_ALERT_REQUEST, LOW), VLR3);
    assert_int_equal(carry(SGSN1, POOL, returned, GSGW_BSSAP_LOCATION_UPDATE_ACCEPT, LOW), VLR1);
    assert_int_equal(carry(VLR1, CORE, returned, GSGW_BSSAP_LOCATION_UPDATE_REQUEST, LOW), CORE2);
}

TEST(one_whose_sender_is_not_known_goes_to_nobody)
{
    for (int has_imsi = 0; has_imsi <= 1; has_imsi++) {
        assert_int_equal(carry(SGSN1, POOL, returned, GSGW_BSSAP_MOBILE_STATUS, has_imsi ? LOW : 0),
                         NO_NODE);
        assert_int_equal(rig.refused, DROP_NO_MEMBER);
    }
    rig.config->topology->pools[0].member_count = 1;
    assert_int_equal(carry(SGSN1, POOL, returned, GSGW_BSSAP_MOBILE_STATUS, 0), VLR1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(it_goes_to_the_sender_whoever_holds_the_subscriber),
        RIG_TEST(it_finds_the_sender_after_the_subscriber_has_moved),
        RIG_TEST(without_a_note_it_follows_who_asked_and_then_the_table),
        RIG_TEST(one_whose_sender_is_not_known_goes_to_nobody),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
