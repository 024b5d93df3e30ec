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
    reset_pooled(CORE1, POOL);
    assert_orders("reset c3<metro reset c2<metro reset v3<core reset v2<core reset v1<core ");
    all_acknowledge(CORE);
    assert_orders("ack c1<metro ");
    assert_false(is_held(CORE1, VLR1));
    assert_true(is_held(CORE2, VLR1));
}

TEST(an_evacuation_takes_one_far_party_at_a_time)
{
    rig_tear_down(NULL);
    rig_start(100, "shown_to: [s2, core]");
    tell((struct peer_event){.kind = PEER_EVACUATE, .node = VLR1, .interval = 3 * SECOND});
    assert_true(rig.view->services[VLR1].draining);
    assert_int_equal(rig.view->services[VLR1].evacuation.total, 2);
    all_acknowledge(SGSN2);
    acknowledge(SGSN2, POOL);
    let_pass(3 * SECOND - 1);
    assert_orders("reset v3<s2 reset v2<s2 reset v1<s2 reset s2<metro ");
    let_pass(1);
    assert_orders(
        "reset v3<core reset v2<core reset v1<core reset c3<metro reset c2<metro reset c1<metro ");
    assert_int_equal(rig.view->services[VLR1].evacuation.done, 2);
}

TEST(a_stopped_evacuation_resets_no_more_and_leaves_the_drain)
{
    tell((struct peer_event){.kind = PEER_EVACUATE, .node = VLR1, .interval = SECOND});
    tell((struct peer_event){.kind = PEER_STOP_EVACUATION, .node = VLR1});
    rig.orders[0] = 0;
    let_pass(2 * SECOND);
    assert_orders("");
    assert_true(rig.view->services[VLR1].draining);
}

TEST(a_repeat_that_no_node_hears_ends_no_association)
{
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
    rig_start(100, "reset_timeout: 60s");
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
    reset_pooled(VLR1, CORE);
    acknowledge(CORE1, POOL);
    assert_int_equal(attach(CORE1, POOL, imsi_with(100, 0)), VLR1);
    rig.orders[0] = 0;
    reset_pooled(CORE1, POOL);
    assert_orders("reset v1<core ");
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
        RIG_TEST(an_evacuation_takes_one_far_party_at_a_time),
        RIG_TEST(a_stopped_evacuation_resets_no_more_and_leaves_the_drain),
        RIG_TEST(a_repeat_that_no_node_hears_ends_no_association),
        RIG_TEST(a_second_members_restart_is_not_lost_in_a_round_that_some_have_finished),
        RIG_TEST(a_restart_is_not_lost_in_a_round_that_goes_the_other_way),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
