/* Members that are sick, and SGSNs that end their associations at a reset. */
#include "tests/unit/subscriber/rig.h"

#define ACCEPTS 0

/* New subscribers of a hash value update, and `vlr` answers those that it gets. Returns how many.
 */
static unsigned answer(node_id vlr, unsigned count, uint8_t cause)
{
    static unsigned next;
    unsigned got = 0;
    while (count--) {
        gsgw_digits imsi = imsi_with(300 * (vlr - VLR1), next++);
        node_id chosen = request(SGSN1, POOL, imsi, 1);
        got += chosen == vlr;
        if (chosen == vlr && cause)
            reject_update(vlr, SGSN1, imsi, cause, 1);
        else
            grant(chosen, SGSN1, imsi, 1);
    }
    return got;
}

static void for_seconds(unsigned seconds, uint8_t first, uint8_t others)
{
    while (seconds--) {
        answer(VLR1, 5, first);
        answer(VLR2, 5, others);
        answer(VLR3, 5, others);
        tally();
        let_pass(SECOND);
    }
}

static bool is_sick(node_id member)
{
    return rig.view->services[member].sick;
}

TEST(a_member_that_fails_every_update_is_taken_out_probed_and_put_back)
{
    for_seconds(10, GSGW_REJECT_NETWORK_FAILURE, ACCEPTS);
    assert_false(is_sick(VLR1));
    for_seconds(1, GSGW_REJECT_CONGESTION, ACCEPTS);
    assert_true(is_sick(VLR1));
    assert_int_equal(answer(VLR1, 40, GSGW_REJECT_NETWORK_FAILURE), 2); /* one for each worker */
    tally();
    let_pass(2 * SECOND);
    assert_int_equal(answer(VLR1, 40, ACCEPTS), 2);
    tally();
    assert_int_equal(answer(VLR1, 40, ACCEPTS), 40);
}

TEST(a_member_that_stays_sick_is_evacuated)
{
    rig_restart("shown_to: [s1]");
    for_seconds(69, GSGW_REJECT_NETWORK_FAILURE, ACCEPTS);
    assert_orders("");
    for_seconds(1, GSGW_REJECT_NETWORK_FAILURE, ACCEPTS);
    assert_orders("reset s1<metro ");
}

TEST(causes_that_speak_of_the_subscriber_or_a_share_of_failures_take_nobody_out)
{
    for_seconds(30, 11, ACCEPTS);
    for (unsigned second = 0; second < 30; second++) {
        answer(VLR1, 1, ACCEPTS);
        for_seconds(1, GSGW_REJECT_NETWORK_FAILURE, ACCEPTS);
        assert_false(is_sick(VLR1));
    }
}

TEST(when_all_fail_alike_none_is_taken_out_even_as_they_recover_in_turn)
{
    for_seconds(100, GSGW_REJECT_NETWORK_FAILURE, GSGW_REJECT_NETWORK_FAILURE);
    for (int member = VLR1; member <= VLR3; member++) {
        assert_true(rig.view->services[member].rejecting);
        assert_false(is_sick(member));
    }
    for_seconds(5, GSGW_REJECT_NETWORK_FAILURE, ACCEPTS);
    assert_false(is_sick(VLR1));
    assert_orders("");
}

TEST(a_sick_member_is_put_back_when_the_others_fail_too)
{
    for_seconds(11, GSGW_REJECT_NETWORK_FAILURE, ACCEPTS);
    assert_true(is_sick(VLR1));
    answer(VLR2, 5, GSGW_REJECT_NETWORK_FAILURE);
    answer(VLR3, 5, GSGW_REJECT_NETWORK_FAILURE);
    tally();
    tally();
    assert_false(is_sick(VLR1));
}

static void page(unsigned first, unsigned count, bool rejected)
{
    for (unsigned n = first; n < first + count; n++) {
        pass(VLR2, SGSN1, GSGW_BSSAP_PAGING_REQUEST, imsi_with(400, n));
        if (rejected)
            reject_page(SGSN1, POOL, imsi_with(400, n), GSGW_GS_DETACHED_FOR_NON_GPRS);
    }
    tally();
}

TEST(an_sgsn_that_rejects_most_pages_after_a_reset_is_noticed)
{
    for (unsigned n = 0; n < 100; n++)
        attach(SGSN1, POOL, imsi_with(400, n));
    page(0, 20, true);
    assert_false(rig.view->services[SGSN1].ends_associations); /* no reset has come */
    reset_pooled(VLR1, SGSN1);
    page(20, 4, true);
    page(30, 10, false);
    page(40, 6, true);
    assert_false(rig.view->services[SGSN1].ends_associations);
    page(50, 1, true);
    assert_true(rig.view->services[SGSN1].ends_associations);
    assert_false(rig.view->services[SGSN2].ends_associations);
    let_pass(5 * MINUTE);
    tally();
    assert_false(rig.view->services[SGSN1].ends_associations);
}

TEST(stray_answers_of_either_kind_do_not_hide_a_sick_member)
{
    for (unsigned tick = 1; tick <= 120; tick++) {
        answer(VLR1, 1, tick % 30 == 0 ? ACCEPTS : tick % 7 ? GSGW_REJECT_NETWORK_FAILURE : 11);
        for (int other = VLR2; other <= VLR3; other++)
            answer(other, 1, tick % 20 == 5 ? GSGW_REJECT_NETWORK_FAILURE : ACCEPTS);
        tally();
        let_pass(SECOND / 10);
    }
    assert_true(is_sick(VLR1));
    assert_false(is_sick(VLR2) || is_sick(VLR3));
    let_pass(2 * SECOND);
    assert_int_equal(answer(VLR1, 40, 11), 2);
    tally();
    assert_true(is_sick(VLR1));
}

TEST(a_long_run_of_failures_ends_with_a_few_accepts)
{
    for_seconds(300, GSGW_REJECT_NETWORK_FAILURE, GSGW_REJECT_NETWORK_FAILURE);
    for_seconds(2, ACCEPTS, ACCEPTS);
    for (int member = VLR1; member <= VLR3; member++)
        assert_false(rig.view->services[member].rejecting);
}

TEST(no_member_is_evacuated_while_the_others_reject_every_update)
{
    rig_restart("shown_to: [s1]");
    set_reach(VLR1, REACH_DOWN);
    for (unsigned second = 0; second < 200; second++) {
        assert_orders("");
        for (int other = VLR2; other <= VLR3; other++)
            answer(other, 5, second < 140 ? GSGW_REJECT_NETWORK_FAILURE : ACCEPTS);
        tally();
        let_pass(SECOND);
    }
    let_pass(2 * SECOND);
    assert_orders("reset s1<metro ");
}

TEST(the_few_associations_that_stay_stale_after_a_reset_raise_no_suspicion)
{
    for (unsigned n = 0; n < 100; n++)
        attach(SGSN1, POOL, imsi_with(400, n));
    reset_pooled(VLR1, SGSN1);
    acknowledge(SGSN1, POOL);
    for (unsigned n = 10; n < 100; n++)
        attach(SGSN1, POOL, imsi_with(400, n));
    for (unsigned n = 0; n < 10; n++) {
        page(n, 1, true);
        page(10 + 9 * n, 9, false);
        assert_false(rig.view->services[SGSN1].ends_associations);
    }
}

TEST(a_repeat_leaves_a_member_that_has_fallen_silent)
{
    for (unsigned n = 0; n < 10; n++)
        request(SGSN1, POOL, imsi_with(0, n), 1);
    tally();
    let_pass(9 * SECOND);
    for (unsigned n = 0; n < 10; n++)
        request(SGSN1, POOL, imsi_with(0, n), 2);
    let_pass(SECOND);
    tally();
    unsigned probes = 0;
    for (unsigned n = 0; n < 10; n++)
        probes += request(SGSN1, POOL, imsi_with(0, n), 2) == VLR1;
    assert_in_range(probes, 1, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_member_that_fails_every_update_is_taken_out_probed_and_put_back),
        RIG_TEST(a_member_that_stays_sick_is_evacuated),
        RIG_TEST(causes_that_speak_of_the_subscriber_or_a_share_of_failures_take_nobody_out),
        RIG_TEST(when_all_fail_alike_none_is_taken_out_even_as_they_recover_in_turn),
        RIG_TEST(a_sick_member_is_put_back_when_the_others_fail_too),
        RIG_TEST(an_sgsn_that_rejects_most_pages_after_a_reset_is_noticed),
        RIG_TEST(stray_answers_of_either_kind_do_not_hide_a_sick_member),
        RIG_TEST(a_long_run_of_failures_ends_with_a_few_accepts),
        RIG_TEST(no_member_is_evacuated_while_the_others_reject_every_update),
        RIG_TEST(the_few_associations_that_stay_stale_after_a_reset_raise_no_suspicion),
        RIG_TEST(a_repeat_leaves_a_member_that_has_fallen_silent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
