#include "tests/unit/subscriber/rig.h"

static bool is_held(node_id sgsn, node_id vlr)
{
    return view_pair(rig.view, sgsn, vlr)->owed;
}

static void all_acknowledge(party_id far)
{
    for (int member = VLR1; member <= VLR3; member++)
        acknowledge(member, far);
}

TEST(a_reset_to_a_pool_reaches_every_member_and_is_acknowledged_once)
{
    reset_pooled(SGSN1, POOL);
    assert_orders("reset v3<s1 reset v2<s1 reset v1<s1 ");
    acknowledge(VLR1, SGSN1);
    acknowledge(VLR2, SGSN1);
    reset_pooled(SGSN1, POOL); /* a repeat must not wipe what those two have learned since */
    assert_orders("");
    assert_false(is_held(SGSN1, VLR1));
    assert_true(is_held(SGSN1, VLR3));
    all_acknowledge(SGSN1);
    all_acknowledge(SGSN1);
    assert_orders("ack s1<metro ");
}

TEST(a_member_that_is_down_delays_nobody_and_is_reset_when_it_returns)
{
    rig_restart("evacuate_after: 0s");
    set_reach(VLR2, REACH_DOWN);
    reset_pooled(SGSN1, POOL);
    all_acknowledge(SGSN1);
    assert_orders("reset v3<s1 reset v1<s1 ack s1<metro ");
    let_pass(3600 * SECOND);
    set_reach(VLR2, REACH_UP);
    assert_orders("reset v2<s1 ");
    assert_true(is_held(SGSN1, VLR2));
    acknowledge(VLR2, SGSN1);
    set_reach(VLR2, REACH_DOWN);
    set_reach(VLR2, REACH_UP);
    assert_orders("");
}

TEST(each_is_repeated_by_itself_and_then_given_up)
{
    reset_pooled(SGSN1, POOL);
    acknowledge(VLR1, SGSN1);
    acknowledge(VLR3, SGSN1);
    rig.orders[0] = 0;
    for (unsigned repeat = 0; repeat < 2; repeat++) {
        let_pass(4 * SECOND - 1);
        assert_orders("");
        let_pass(1);
        assert_orders("reset v2<s1 ");
    }
    let_pass(4 * SECOND);
    assert_orders("ack s1<metro ");
    assert_false(is_held(SGSN1, VLR2));
    assert_int_equal(rig.log_lines, 1);
}

TEST(a_storm_toward_a_pool_comes_out_as_one_a_second)
{
    unsigned resets = 0;
    for (unsigned tick = 0; tick < 5000; tick++) {
        reset_pooled(SGSN1, POOL);
        all_acknowledge(SGSN1);
        let_pass(MILLISECOND);
        resets += strstr(rig.orders, "reset v1") != NULL;
        rig.orders[0] = 0;
    }
    assert_in_range(resets, 5, 6);
}

TEST(a_reset_that_names_one_member_goes_to_it_alone)
{
    reset_pooled(SGSN1, VLR2);
    acknowledge(VLR2, SGSN1);
    assert_orders("reset v2<s1 ack s1<metro ");
}

TEST(a_members_reset_is_spread_and_acknowledged_when_the_far_node_has)
{
    rig_restart("reset_policy: spread");
    reset_pooled(VLR1, SGSN1);
    assert_orders("reset v3<s1 reset v2<s1 reset s1<metro ");
    assert_true(is_held(SGSN1, VLR1));
    assert_false(is_held(SGSN2, VLR1));
    reset_pooled(VLR1, SGSN1);
    reset_pooled(VLR2, SGSN1);
    acknowledge(VLR2, SGSN1);
    assert_orders("");
    acknowledge(SGSN1, POOL);
    assert_orders("ack v1<s1 ack v2<s1 ");
    assert_false(is_held(SGSN1, VLR2));
    assert_true(is_held(SGSN1, VLR3));
}

TEST(a_member_is_not_acknowledged_for_a_far_node_that_has_not_heard)
{
    rig_restart("reset_policy: spread");
    set_reach(SGSN1, REACH_DOWN);
    reset_pooled(VLR1, SGSN1);
    all_acknowledge(SGSN1);
    let_pass(60 * SECOND);
    reset_pooled(VLR1, SGSN1);
    assert_orders("reset v3<s1 reset v2<s1 ");
    set_reach(SGSN1, REACH_UP);
    for (unsigned tries = 0; tries < 3; tries++)
        let_pass(4 * SECOND);
    assert_orders("reset s1<metro reset s1<metro reset s1<metro ");
}

TEST(a_second_spread_keeps_its_distance_and_then_includes_its_sender)
{
    rig_restart("reset_policy: spread");
    reset_pooled(VLR1, SGSN1);
    acknowledge(SGSN1, POOL);
    all_acknowledge(SGSN1);
    let_pass(SECOND);
    rig.orders[0] = 0;
    reset_pooled(VLR1, SGSN1);
    reset_pooled(VLR1, SGSN1);
    let_pass(9 * SECOND - 1);
    assert_orders("ack v1<s1 ack v1<s1 ");
    assert_false(is_held(SGSN1, VLR1));
    let_pass(1);
    assert_orders("reset v3<s1 reset v2<s1 reset v1<s1 reset s1<metro ");
}

TEST(absorb_disturbs_nobody_else)
{
    rig_tear_down(NULL);
    rig_start(100, "reset_policy: absorb");
    reset_pooled(VLR1, SGSN1);
    assert_orders("ack v1<s1 ");
    assert_int_equal(view_pair(rig.view, SGSN1, VLR1)->epoch, 1);
    assert_int_equal(view_pair(rig.view, SGSN1, VLR2)->epoch, 0);
}

TEST(between_two_pools_each_side_hears_the_others_name)
{
    reset_pooled(VLR1, CORE);
    assert_orders("reset c3<metro reset c2<metro reset c1<metro ");
    for (int member = CORE1; member <= CORE3; member++)
        acknowledge(member, POOL);
    assert_orders("ack v1<core ");
}

/* CORE is the rig's second pool. */
static void let_core_spread(void)
{
    rig.config->topology->pools[1].reset_policy = RESET_SPREAD;
}

TEST(a_repeat_that_no_node_hears_ends_no_association)
{
    let_core_spread();
    gsgw_digits imsi = imsi_with(100, 0);
    reset_pooled(SGSN1, POOL);
    acknowledge(VLR1, SGSN1);
    attach(SGSN1, POOL, imsi);
    reset_pooled(SGSN1, POOL);
    assert_record(imsi, STATE_ASSOCIATED, SGSN1, VLR1);

    reset_pooled(CORE1, POOL);
    acknowledge(VLR1, CORE);
    attach(CORE1, POOL, imsi);
    reset_pooled(CORE1, POOL);
    assert_record(imsi, STATE_ASSOCIATED, CORE1, VLR1);
}

TEST(a_second_members_restart_is_not_lost_in_a_round_that_some_have_finished)
{
    rig_tear_down(NULL);
    rig_start(100, "reset_timeout: 60s\n  reset_policy: spread");
    reset_pooled(VLR1, CORE);
    all_acknowledge(CORE);
    acknowledge(CORE1, POOL);
    acknowledge(CORE2, POOL);
    assert_int_equal(attach(CORE1, POOL, imsi_with(400, 0)), VLR2);
    rig.orders[0] = 0;
    reset_pooled(VLR2, CORE);
    let_pass(10 * SECOND);
    assert_non_null(strstr(rig.orders, "reset c1<metro"));
}

TEST(a_restart_is_not_lost_in_a_round_that_goes_the_other_way)
{
    rig_restart("reset_policy: spread");
    let_core_spread();
    reset_pooled(VLR1, CORE);
    acknowledge(CORE1, POOL);
    assert_int_equal(attach(CORE1, POOL, imsi_with(100, 0)), VLR1);
    rig.orders[0] = 0;
    reset_pooled(CORE1, POOL);
    assert_orders("reset v1<core ");
}

TEST(a_member_vlrs_reset_goes_to_that_sgsn_alone)
{
    reset_pooled(VLR1, SGSN1);
    reset_pooled(VLR1, SGSN1);
    assert_orders("reset s1<metro ");
    acknowledge(SGSN1, POOL);
    let_pass(MINUTE);
    assert_orders("ack v1<s1 ");
    assert_int_not_equal(view_pair(rig.view, SGSN1, VLR1)->epoch, 0);
    assert_int_equal(view_pair(rig.view, SGSN1, VLR2)->epoch, 0);
    assert_int_equal(view_pair(rig.view, SGSN2, VLR1)->epoch, 0);
    assert_int_equal(rig.view->services[VLR1].reset_at, rig.now - MINUTE);
    assert_int_equal(rig.view->services[VLR2].reset_at, 0);
}

TEST(a_second_members_reset_does_not_ride_on_one_that_has_left)
{
    reset_pooled(VLR1, SGSN1);
    attach(SGSN1, POOL, imsi_with(400, 0)); /* which sets VLR-Reliable again */
    reset_pooled(VLR2, SGSN1);
    acknowledge(SGSN1, POOL);
    assert_orders("reset s1<metro ");
    let_pass(SECOND);
    acknowledge(SGSN1, POOL);
    assert_orders("reset s1<metro ack v1<s1 ack v2<s1 ");
}

TEST(a_member_sgsns_reset_is_passed_on_only_in_a_pool_of_one)
{
    gsgw_digits own = imsi_with(100, 0), other = imsi_with(100, 1);
    attach(CORE1, POOL, own);
    attach(CORE2, POOL, other);
    reset_pooled(CORE1, POOL);
    assert_orders("ack c1<metro ");
    assert_record(own, STATE_NULL, CORE1, VLR1);
    assert_record(other, STATE_ASSOCIATED, CORE2, VLR1);
    pass(VLR1, CORE, GSGW_BSSAP_PAGING_REQUEST, own);
    assert_int_equal(rig.sent_set, BIT(CORE1));

    rig.config->topology->pools[1].member_count = 1;
    reset_pooled(CORE1, LONER);
    assert_true(is_held(CORE1, LONER));
    acknowledge(LONER, CORE);
    assert_orders("reset v4<core ack c1<v4 ");
}

TEST(toward_a_draft_sgsn_the_default_is_to_spread)
{
    rig.config->topology->nodes[SGSN2].dialect = DIALECT_GSM0918_DRAFT;
    reset_pooled(VLR1, SGSN2);
    assert_orders("reset v3<s2 reset v2<s2 reset s2<metro ");
    reset_pooled(VLR1, SGSN1);
    assert_orders("reset s1<metro ");
}

static uint64_t under_own_number(node_id vlr)
{
    return subscribers_all_under_own_number(rig.subscribers, rig.view, vlr);
}

TEST(during_a_cutover_a_reset_also_goes_under_the_members_own_number)
{
    attach(SGSN1, VLR1, imsi_with(100, 0));
    attach(SGSN2, VLR1, imsi_with(100, 1));
    assert_int_equal(under_own_number(VLR1), 2);
    attach(SGSN2, POOL, imsi_with(100, 1));
    assert_int_equal(under_own_number(VLR1), 1);
    reset_pooled(VLR1, SGSN2);
    assert_orders("reset s2<metro ");

    reset_pooled(VLR1, SGSN1);
    acknowledge(SGSN1, POOL);
    assert_orders("reset s1<metro reset s1<v1 ");
    acknowledge(SGSN1, VLR1);
    assert_orders("ack v1<s1 ");
    assert_int_equal(under_own_number(VLR1), 0);
}

TEST(a_hint_from_before_the_pool_was_shown_may_be_under_the_own_number)
{
    struct hint hint = {imsi_with(100, 0), NO_NODE, VLR2, STATE_NULL};
    partitions_import(share_of(hint.imsi), rig.view, &hint);
    assert_int_equal(under_own_number(VLR2), 0);

    rig_restart("shown_to: [s1]");
    partitions_import(share_of(hint.imsi), rig.view, &hint);
    assert_int_equal(under_own_number(VLR2), 1);
    reset_pooled(VLR2, SGSN1);
    assert_orders("reset s1<metro reset s1<v2 ");
    attach(SGSN1, POOL, hint.imsi);
    assert_int_equal(under_own_number(VLR2), 0);
}

TEST(an_imported_hint_may_be_under_the_own_number_until_the_pool_is_shown_to_all)
{
    struct hint hint = {imsi_with(100, 0), SGSN1, VLR2, STATE_NULL};
    rig_restart("shown_to: [s1]");
    partitions_import(share_of(hint.imsi), rig.view, &hint);
    reset_pooled(VLR2, SGSN1);
    assert_orders("reset s1<metro reset s1<v2 ");
}

TEST(a_reset_under_the_own_number_that_is_missed_is_tried_later_and_delays_nobody)
{
    attach(SGSN1, VLR1, imsi_with(100, 0));
    reset_pooled(VLR1, SGSN1);
    acknowledge(SGSN1, POOL);
    for (unsigned tries = 0; tries < 3; tries++)
        let_pass(4 * SECOND);
    assert_orders("reset s1<metro reset s1<v1 reset s1<v1 reset s1<v1 ack v1<s1 ");
    let_pass(MINUTE);
    assert_orders("reset s1<v1 ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_reset_to_a_pool_reaches_every_member_and_is_acknowledged_once),
        RIG_TEST(a_member_that_is_down_delays_nobody_and_is_reset_when_it_returns),
        RIG_TEST(each_is_repeated_by_itself_and_then_given_up),
        RIG_TEST(a_storm_toward_a_pool_comes_out_as_one_a_second),
        RIG_TEST(a_reset_that_names_one_member_goes_to_it_alone),
        RIG_TEST(a_members_reset_is_spread_and_acknowledged_when_the_far_node_has),
        RIG_TEST(a_member_is_not_acknowledged_for_a_far_node_that_has_not_heard),
        RIG_TEST(a_second_spread_keeps_its_distance_and_then_includes_its_sender),
        RIG_TEST(absorb_disturbs_nobody_else),
        RIG_TEST(between_two_pools_each_side_hears_the_others_name),
        RIG_TEST(a_repeat_that_no_node_hears_ends_no_association),
        RIG_TEST(a_second_members_restart_is_not_lost_in_a_round_that_some_have_finished),
        RIG_TEST(a_restart_is_not_lost_in_a_round_that_goes_the_other_way),
        RIG_TEST(a_member_vlrs_reset_goes_to_that_sgsn_alone),
        RIG_TEST(a_second_members_reset_does_not_ride_on_one_that_has_left),
        RIG_TEST(a_member_sgsns_reset_is_passed_on_only_in_a_pool_of_one),
        RIG_TEST(toward_a_draft_sgsn_the_default_is_to_spread),
        RIG_TEST(during_a_cutover_a_reset_also_goes_under_the_members_own_number),
        RIG_TEST(a_hint_from_before_the_pool_was_shown_may_be_under_the_own_number),
        RIG_TEST(an_imported_hint_may_be_under_the_own_number_until_the_pool_is_shown_to_all),
        RIG_TEST(a_reset_under_the_own_number_that_is_missed_is_tried_later_and_delays_nobody),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
