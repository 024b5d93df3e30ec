#include "tests/unit/subscriber/rig.h"

#define LOW imsi_with(100, 0)
#define DETACH GSGW_BSSAP_GPRS_DETACH_INDICATION

static void set_reach(node_id node, enum reach reach)
{
    set_status(node, (struct node_status){.reach = reach});
}

TEST(a_new_subscriber_goes_to_the_owner_of_its_hash)
{
    assert_int_equal(attach(SGSN1, POOL, imsi_with(299, 9)), VLR1);
    assert_int_equal(attach(SGSN1, POOL, imsi_with(300, 0)), VLR2);
    assert_int_equal(attach(SGSN1, POOL, imsi_with(999, 0)), VLR3);
    assert_int_equal(pass(SGSN1, POOL, DETACH, imsi_with(450, 0)), VLR2);
}

TEST(a_subscriber_stays_with_its_stand_in_even_through_a_detach)
{
    set_reach(VLR1, REACH_DOWN);
    node_id stand_in = attach(SGSN1, POOL, LOW);
    assert_int_not_equal(stand_in, VLR1);
    set_reach(VLR1, REACH_UP);
    assert_int_equal(attach(SGSN2, POOL, LOW), stand_in);
    assert_int_equal(pass(SGSN2, POOL, DETACH, LOW), stand_in);
    assert_int_equal(attach(SGSN2, POOL, LOW), stand_in);
    set_reach(stand_in, REACH_DOWN);
    assert_int_equal(pass(SGSN2, POOL, DETACH, LOW), VLR1);
}

TEST(a_dead_members_subscribers_spread_evenly)
{
    set_reach(VLR1, REACH_DOWN);
    unsigned taken[POOL] = {0};
    for (unsigned n = 0; n < 4000; n++)
        taken[request(SGSN1, POOL, imsi_with(100, n), 1)]++;
    assert_in_range(taken[VLR2], 1850, 2150);
    assert_int_equal(taken[VLR2] + taken[VLR3], 4000);
}

TEST(a_prohibited_subsystem_gets_nothing)
{
    set_status(VLR1, (struct node_status){.reach = REACH_UP, .subsystem_prohibited = true});
    assert_int_not_equal(attach(SGSN1, POOL, LOW), VLR1);
}

TEST(only_an_update_leaves_a_member_that_is_recovering)
{
    attach(SGSN1, POOL, LOW);
    set_reach(VLR1, REACH_RECOVERING);
    assert_int_equal(pass(SGSN1, POOL, DETACH, LOW), VLR1);
    assert_int_not_equal(request(SGSN1, POOL, LOW, 1), VLR1);
    set_reach(VLR2, REACH_DOWN);
    set_reach(VLR3, REACH_DOWN);
    assert_int_equal(request(SGSN1, POOL, LOW, 2), VLR1);
}

TEST(a_hint_outside_the_pool_is_not_followed)
{
    attach(SGSN1, LONER, LOW);
    assert_int_equal(attach(SGSN1, POOL, LOW), VLR1);
}

TEST(a_members_page_sets_a_missing_hint_and_no_other)
{
    pass(VLR3, SGSN1, GSGW_BSSAP_PAGING_REQUEST, LOW);
    pass(VLR2, SGSN2, GSGW_BSSAP_PAGING_REQUEST, LOW);
    assert_record(LOW, STATE_NULL, SGSN1, VLR3);
    assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_PAGING_REJECT, LOW), VLR3);
}

TEST(an_old_answer_is_dropped_only_if_it_would_pass_for_the_new_one)
{
    request(SGSN1, POOL, LOW, 1);
    set_reach(VLR1, REACH_DOWN);
    node_id stand_in = request(SGSN1, POOL, LOW, 2);
    assert_int_equal(grant(VLR1, SGSN1, LOW, 1), SGSN1);
    assert_int_equal(pass(VLR1, SGSN2, GSGW_BSSAP_LOCATION_UPDATE_REJECT, LOW), SGSN2);
    assert_int_equal(grant(VLR1, SGSN1, LOW, 2), NO_NODE);
    assert_int_equal(pass(VLR1, SGSN1, GSGW_BSSAP_LOCATION_UPDATE_REJECT, LOW), NO_NODE);
    assert_int_equal(rig.refused, DROP_SUPERSEDED);
    assert_record(LOW, STATE_UPDATE_PENDING, SGSN1, stand_in);
}

TEST(with_no_member_an_update_is_rejected_and_the_rest_refused)
{
    attach(SGSN1, POOL, LOW);
    for (node_id member = VLR1; member <= VLR3; member++)
        set_reach(member, REACH_DOWN);
    assert_int_equal(pass(SGSN1, POOL, DETACH, LOW), NO_NODE);
    assert_int_equal(rig.refused, DROP_NO_MEMBER);
    assert_int_equal(request(SGSN1, POOL, LOW, 2), SGSN1);
    assert_int_equal(rig.own.type, GSGW_BSSAP_LOCATION_UPDATE_REJECT);
    assert_int_equal(rig.own.imsi, LOW);
    assert_int_equal(rig.own.reject_cause, 17);
    assert_record(LOW, STATE_NULL, SGSN1, VLR1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_new_subscriber_goes_to_the_owner_of_its_hash),
        RIG_TEST(a_subscriber_stays_with_its_stand_in_even_through_a_detach),
        RIG_TEST(a_dead_members_subscribers_spread_evenly),
        RIG_TEST(a_prohibited_subsystem_gets_nothing),
        RIG_TEST(only_an_update_leaves_a_member_that_is_recovering),
        RIG_TEST(a_hint_outside_the_pool_is_not_followed),
        RIG_TEST(a_members_page_sets_a_missing_hint_and_no_other),
        RIG_TEST(an_old_answer_is_dropped_only_if_it_would_pass_for_the_new_one),
        RIG_TEST(with_no_member_an_update_is_rejected_and_the_rest_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
