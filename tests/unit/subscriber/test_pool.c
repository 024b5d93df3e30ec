#include "tests/unit/subscriber/rig.h"

#define LOW imsi_with(100, 0)
#define DETACH GSGW_BSSAP_GPRS_DETACH_INDICATION

TEST(a_new_subscriber_goes_to_the_owner_of_its_hash)
{
    assert_int_equal(attach(SGSN1, POOL, imsi_with(299, 9)), VLR1);
    assert_int_equal(attach(SGSN1, POOL, imsi_with(300, 0)), VLR2);
    assert_int_equal(attach(SGSN1, POOL, imsi_with(999, 0)), VLR3);
    assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_MS_ACTIVITY_INDICATION, imsi_with(450, 0)), VLR2);
    assert_int_equal(rig.sent_count, 1);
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
}

TEST(a_dead_members_subscribers_spread_evenly)
{
    set_reach(VLR3, REACH_DOWN);
    unsigned taken[POOL] = {0};
    for (unsigned n = 0; n < 4000; n++)
        taken[request(SGSN1, POOL, imsi_with(700, n), 1)]++;
    assert_in_range(taken[VLR2], 1850, 2150);
    assert_int_equal(taken[VLR1] + taken[VLR2], 4000);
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
    assert_int_equal(pass(SGSN1, POOL, DETACH, LOW), VLR3);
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
    assert_int_equal(reject_update(VLR1, SGSN1, LOW, 12, 1), NO_NODE);
    assert_int_equal(rig.refused, DROP_SUPERSEDED);
    assert_record(LOW, STATE_UPDATE_PENDING, SGSN1, stand_in);
}

TEST(with_no_member_an_update_is_rejected_and_the_rest_refused)
{
    attach(SGSN1, POOL, LOW);
    for (int member = VLR1; member <= VLR3; member++)
        set_reach(member, REACH_DOWN);
    assert_int_equal(pass(SGSN1, POOL, DETACH, imsi_with(100, 1)), NO_NODE);
    assert_int_equal(rig.refused, DROP_NO_MEMBER);
    assert_int_equal(request(SGSN1, POOL, LOW, 2), SGSN1);
    assert_int_equal(rig.own.type, GSGW_BSSAP_LOCATION_UPDATE_REJECT);
    assert_int_equal(rig.own.imsi, LOW);
    assert_int_equal(rig.own.reject_cause, 17);
    assert_true(rig.own.present & GSGW_IE_BIT(GSGW_IE_LAI));
    assert_int_equal(rig.own.lai.lac, 2);
    assert_record(LOW, STATE_NULL, SGSN1, VLR1);
}

TEST(an_answer_goes_to_the_member_that_asked)
{
    static const uint8_t exchanges[][2] = {
        {GSGW_BSSAP_PAGING_REQUEST, GSGW_BSSAP_MS_UNREACHABLE},
        {GSGW_BSSAP_ALERT_REQUEST, GSGW_BSSAP_ALERT_ACK},
        {GSGW_BSSAP_MS_INFORMATION_REQUEST, GSGW_BSSAP_MS_INFORMATION_RESPONSE},
        {GSGW_BSSAP_PAGING_REQUEST, GSGW_BSSAP_PAGING_REJECT}};
    attach(SGSN1, POOL, LOW);
    for (size_t i = 0; i < COUNT_OF(exchanges); i++) {
        pass(VLR2, SGSN1, exchanges[i][0], LOW);
        assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_MOBILE_STATUS, LOW), VLR2);
        assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_MS_ACTIVITY_INDICATION, LOW), VLR1);
        assert_int_equal(pass(SGSN1, POOL, exchanges[i][1], LOW), VLR2);
        assert_record(LOW, STATE_ASSOCIATED, SGSN1, VLR1);
    }
    pass(VLR2, SGSN1, GSGW_BSSAP_ALERT_REQUEST, LOW);
    let_pass(60 * SECOND);
    assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_ALERT_ACK, LOW), VLR1);
}

TEST(the_answer_to_a_page_finds_its_member_after_the_subscriber_has_moved)
{
    attach(SGSN1, POOL, LOW);
    pass(VLR1, SGSN1, GSGW_BSSAP_PAGING_REQUEST, LOW);
    tell((struct peer_event){.kind = PEER_DRAIN, .node = VLR1});
    node_id new = attach(SGSN1, POOL, LOW);
    pass(new, SGSN1, GSGW_BSSAP_PAGING_REQUEST, LOW);
    assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_MS_UNREACHABLE, LOW), new);
    assert_int_equal(pass(SGSN1, POOL, GSGW_BSSAP_MS_UNREACHABLE, LOW), VLR1);
}

TEST(a_draining_member_gets_no_update_but_a_repeat_and_all_else)
{
    request(SGSN1, POOL, LOW, 1);
    tell((struct peer_event){.kind = PEER_DRAIN, .node = VLR1});
    assert_int_equal(attach(SGSN1, POOL, LOW), VLR1);
    assert_int_equal(pass(SGSN1, POOL, DETACH, LOW), VLR1);
    assert_int_equal(subscribers_hints(rig.subscribers, VLR1), 1);
    assert_int_not_equal(attach(SGSN1, POOL, LOW), VLR1);
    assert_int_equal(subscribers_hints(rig.subscribers, VLR1), 0);

    set_reach(VLR2, REACH_DOWN);
    set_reach(VLR3, REACH_DOWN);
    assert_int_equal(request(SGSN1, POOL, LOW, 2), SGSN1);
    tell((struct peer_event){.kind = PEER_UNDRAIN, .node = VLR1});
    assert_int_equal(request(SGSN1, POOL, LOW, 2), VLR1);
}

static unsigned updates_to(node_id vlr, unsigned v, unsigned count)
{
    static unsigned next;
    unsigned taken = 0;
    while (count--)
        taken += request(SGSN1, POOL, imsi_with(v, next++), 1) == vlr;
    return taken;
}

TEST(a_silent_member_is_taken_out_probed_and_put_back)
{
    updates_to(VLR1, 100, 2);
    tally();
    let_pass(60 * SECOND);
    updates_to(VLR1, 100, 1);
    tally();
    let_pass(10 * SECOND - 1);
    tally();
    assert_false(rig.view->services[VLR1].silent);
    let_pass(1);
    tally();
    assert_int_equal(updates_to(VLR1, 100, 40), 2); /* one for each worker */
    let_pass(2 * SECOND);
    assert_int_equal(updates_to(VLR1, 100, 40), 2);
    grant(VLR1, SGSN1, LOW, 1);
    tally();
    assert_int_equal(updates_to(VLR1, 100, 40), 40);
}

TEST(updates_over_the_rate_are_rejected_with_the_vlrs_cause)
{
    assert_in_range(updates_to(VLR3, 700, 1000), 24, 28); /* a quarter of a second's worth */
    assert_int_equal(rig.refused, DROP_OVERLOAD);
    assert_int_equal(rig.own.reject_cause, 22);
    assert_int_equal(pass(SGSN1, POOL, DETACH, imsi_with(700, 0)), VLR3);
    unsigned taken = 0;
    for (unsigned tick = 0; tick < 100; tick++) {
        let_pass(100 * MILLISECOND);
        taken += updates_to(VLR3, 700, 100);
    }
    assert_in_range(taken, 995, 1005);
}

static unsigned updates_in_a_second(node_id vlr, unsigned v)
{
    unsigned taken = 0;
    for (unsigned tick = 0; tick < 10; tick++) {
        taken += updates_to(vlr, v, 100);
        let_pass(100 * MILLISECOND);
    }
    return taken;
}

TEST(a_vlr_that_returns_starts_slowly_and_one_that_flaps_is_held_down)
{
    set_reach(VLR3, REACH_DOWN);
    set_reach(VLR3, REACH_UP);
    assert_in_range(updates_in_a_second(VLR3, 700), 10, 22);
    let_pass(9 * SECOND);
    assert_in_range(updates_in_a_second(VLR3, 700), 100, 130);

    set_reach(VLR3, REACH_DOWN);
    set_reach(VLR3, REACH_UP);
    let_pass(19 * SECOND);
    assert_int_equal(updates_in_a_second(VLR3, 700), 0);
    assert_int_equal(rig.own.type, 0); /* other members took them */
    assert_in_range(updates_in_a_second(VLR3, 700), 10, 22);
}

TEST(congestion_sheds_updates_first_and_pages_and_detaches_never)
{
    static const struct {
        uint8_t level;
        bool update, information;
    } passes[] = {{1, true, true}, {2, false, true}, {3, false, false}};
    for (size_t i = 0; i < COUNT_OF(passes); i++) {
        struct node_status status = {.reach = REACH_UP, .congestion = passes[i].level};
        set_status(LONER, status);
        set_status(SGSN1, status);
        assert_int_equal(request(SGSN1, LONER, LOW, 1) == LONER, passes[i].update);
        assert_int_equal(pass(LONER, SGSN1, GSGW_BSSAP_MM_INFORMATION_REQUEST, LOW) == SGSN1,
                         passes[i].information);
        assert_int_equal(pass(LONER, SGSN1, GSGW_BSSAP_PAGING_REQUEST, LOW), SGSN1);
        assert_int_equal(pass(SGSN1, LONER, DETACH, LOW), LONER);
    }
}

TEST(a_rebalance_returns_its_share_at_its_pace)
{
    set_reach(VLR1, REACH_DOWN);
    set_reach(VLR3, REACH_DOWN);
    for (unsigned n = 0; n < 1000; n++)
        attach(SGSN1, POOL, imsi_with(100, n));
    set_reach(VLR1, REACH_UP);
    assert_int_equal(subscribers_misplaced(rig.subscribers, 0, 100), 1000);
    uint64_t chosen = subscribers_misplaced(rig.subscribers, 0, 30);
    assert_in_range(chosen, 250, 350);

    tell((struct peer_event){.kind = PEER_REBALANCE, .rebalance = {.share = 30, .rate = 400}});
    for (unsigned round = 0; round < 10; round++) {
        for (unsigned n = 0; n < 1000; n++)
            attach(SGSN1, POOL, imsi_with(100, n));
        assert_true(subscribers_hints(rig.subscribers, VLR1) <= 102 * (round + 1));
        let_pass(SECOND / 4);
    }
    assert_int_equal(subscribers_hints(rig.subscribers, VLR1), chosen);
    assert_int_equal(subscribers_misplaced(rig.subscribers, 0, 30), 0);
}

TEST(an_import_fills_gaps_and_never_overrides_traffic)
{
    gsgw_digits other = imsi_with(100, 1);
    attach(SGSN1, POOL, LOW);
    assert_int_equal(
        partitions_import(share_of(LOW), rig.view, &(struct hint){LOW, SGSN2, VLR2, 0}),
        IMPORT_KNOWN);
    assert_int_equal(partitions_import(share_of(other), rig.view,
                                       &(struct hint){other, NO_NODE, VLR2, STATE_ASSOCIATED}),
                     IMPORT_ADDED);
    assert_record(LOW, STATE_ASSOCIATED, SGSN1, VLR1);
    assert_record(other, STATE_NULL, NO_NODE, VLR2);
    assert_int_equal(attach(SGSN1, POOL, other), VLR2);

    reset(SGSN1, VLR2);
    struct hint hints[2];
    assert_int_equal(partitions_export(share_of(other), rig.view, partition_of(mix64(other)),
                                       (struct table_part){0, 1}, hints, 2),
                     1);
    assert_true(hints[0].imsi == other && hints[0].vlr == VLR2 && hints[0].state == STATE_NULL);
}

TEST(a_forgotten_subscriber_goes_by_its_hash_again)
{
    pass(VLR2, SGSN1, GSGW_BSSAP_PAGING_REQUEST, LOW);
    attach(SGSN1, POOL, LOW);
    assert_true(partitions_forget(share_of(LOW), rig.view, LOW));
    assert_false(partitions_forget(share_of(LOW), rig.view, LOW));
    assert_int_equal(associations() + subscribers_records(rig.subscribers) +
                         subscribers_hints(rig.subscribers, VLR2),
                     0);
    assert_int_equal(attach(SGSN1, POOL, LOW), VLR1);
}

TEST(a_repeat_that_is_shed_leaves_the_first_request_standing)
{
    gsgw_digits imsi = imsi_with(701, 0);
    request(SGSN1, POOL, imsi, 1);
    updates_to(VLR3, 700, 100);
    assert_int_equal(request(SGSN1, POOL, imsi, 1), NO_NODE);
    assert_int_equal(rig.refused, DROP_OVERLOAD);
    grant(VLR3, SGSN1, imsi, 1);
    assert_record(imsi, STATE_ASSOCIATED, SGSN1, VLR3);
}

TEST(the_answer_to_a_member_that_has_gone_down_goes_to_no_other)
{
    attach(SGSN1, POOL, LOW);
    pass(VLR1, SGSN1, GSGW_BSSAP_PAGING_REQUEST, LOW);
    set_reach(VLR1, REACH_DOWN);
    assert_int_equal(reject_page(SGSN1, POOL, LOW, GSGW_GS_DETACHED_FOR_GPRS), VLR1);
}

TEST(nothing_but_an_update_leaves_the_member_that_holds_the_subscriber)
{
    static const uint8_t types[] = {GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE,
                                    GSGW_BSSAP_MS_ACTIVITY_INDICATION,
                                    GSGW_BSSAP_UPLINK_TUNNEL_REQUEST,
                                    GSGW_BSSAP_MOBILE_STATUS,
                                    GSGW_BSSAP_ALERT_ACK,
                                    GSGW_BSSAP_IMSI_DETACH_INDICATION,
                                    DETACH};
    attach(SGSN1, POOL, LOW);
    set_reach(VLR1, REACH_DOWN);
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        pass(SGSN1, POOL, types[i], LOW);
        assert_int_equal(rig.sent_set, BIT(VLR1));
    }
}

#define DETACH_ACK GSGW_BSSAP_GPRS_DETACH_ACK

TEST(a_strangers_detach_goes_to_all_and_is_acknowledged_once_all_have)
{
    assert_int_equal(pass(CORE2, POOL, DETACH, LOW), VLR3);
    assert_int_equal(rig.sent_set, BIT(VLR1) | BIT(VLR2) | BIT(VLR3));
    assert_int_equal(pass(VLR3, CORE, DETACH_ACK, LOW), NO_NODE);
    assert_int_equal(pass(VLR3, CORE, DETACH_ACK, LOW), NO_NODE);
    assert_int_equal(pass(VLR1, CORE, GSGW_BSSAP_IMSI_DETACH_ACK, LOW), CORE2);
    assert_int_equal(pass(VLR1, CORE, DETACH_ACK, LOW), NO_NODE);
    assert_int_equal(rig.noted, FATE_MERGED);
    assert_int_equal(pass(VLR2, CORE, DETACH_ACK, LOW), CORE2);
    assert_int_equal(subscribers_records(rig.subscribers), 0);
}

TEST(a_strangers_detach_waits_for_no_member_that_is_not_up)
{
    set_reach(VLR2, REACH_RECOVERING);
    set_reach(VLR3, REACH_DOWN);
    pass(SGSN1, POOL, DETACH, LOW);
    assert_int_equal(rig.sent_set, BIT(VLR1) | BIT(VLR2));
    assert_int_equal(pass(VLR1, SGSN1, DETACH_ACK, LOW), SGSN1);
    set_reach(VLR2, REACH_UP);
    assert_int_equal(pass(VLR2, SGSN1, DETACH_ACK, LOW), NO_NODE);
}

TEST(a_later_detach_does_not_wait_for_the_members_that_a_strangers_went_to)
{
    pass(SGSN1, POOL, DETACH, LOW);
    attach(SGSN1, POOL, LOW);
    pass(SGSN1, POOL, DETACH, LOW);
    assert_int_equal(rig.sent_set, BIT(VLR1));
    assert_int_equal(pass(VLR1, SGSN1, DETACH_ACK, LOW), SGSN1);
}

TEST(members_that_have_failed_a_subscriber_are_passed_over_for_a_minute)
{
    unsigned tried = 0;
    for (unsigned retry = 0; retry < 3; retry++) {
        node_id member = request(SGSN1, POOL, LOW, 1);
        assert_int_equal(rig.sent_why, retry ? WHY_FAILED : WHY_HASH);
        tried |= BIT(member);
        reject_update(member, SGSN1, LOW, retry ? GSGW_REJECT_CONGESTION : 17, 1);
    }
    assert_int_equal(tried, BIT(VLR1) | BIT(VLR2) | BIT(VLR3));
    assert_int_not_equal(request(SGSN1, POOL, LOW, 1), SGSN1); /* better than a reject of ours */

    gsgw_digits early = imsi_with(100, 1), late = imsi_with(100, 2), barred = imsi_with(100, 3);
    reject_update(request(SGSN1, POOL, barred, 1), SGSN1, barred, 11, 1);
    assert_int_equal(request(SGSN1, POOL, barred, 1), VLR1);
    reject_update(request(SGSN1, POOL, early, 1), SGSN1, early, 17, 1);
    reject_update(request(SGSN1, POOL, late, 1), SGSN1, late, 17, 1);
    let_pass(MINUTE - 1);
    assert_int_not_equal(request(SGSN1, POOL, early, 1), VLR1);
    let_pass(1);
    assert_int_equal(request(SGSN1, POOL, late, 1), VLR1);
}

TEST(a_member_that_has_accepted_since_is_not_passed_over)
{
    set_reach(VLR2, REACH_DOWN);
    set_reach(VLR3, REACH_DOWN);
    reject_update(request(SGSN1, POOL, LOW, 1), SGSN1, LOW, 17, 1);
    assert_int_equal(attach(SGSN1, POOL, LOW), VLR1);
    set_reach(VLR2, REACH_UP);
    assert_int_equal(attach(SGSN1, POOL, LOW), VLR1);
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
        RIG_TEST(an_answer_goes_to_the_member_that_asked),
        RIG_TEST(the_answer_to_a_page_finds_its_member_after_the_subscriber_has_moved),
        RIG_TEST(a_draining_member_gets_no_update_but_a_repeat_and_all_else),
        RIG_TEST(a_silent_member_is_taken_out_probed_and_put_back),
        RIG_TEST(updates_over_the_rate_are_rejected_with_the_vlrs_cause),
        RIG_TEST(a_vlr_that_returns_starts_slowly_and_one_that_flaps_is_held_down),
        RIG_TEST(congestion_sheds_updates_first_and_pages_and_detaches_never),
        RIG_TEST(a_rebalance_returns_its_share_at_its_pace),
        RIG_TEST(an_import_fills_gaps_and_never_overrides_traffic),
        RIG_TEST(a_forgotten_subscriber_goes_by_its_hash_again),
        RIG_TEST(a_repeat_that_is_shed_leaves_the_first_request_standing),
        RIG_TEST(the_answer_to_a_member_that_has_gone_down_goes_to_no_other),
        RIG_TEST(nothing_but_an_update_leaves_the_member_that_holds_the_subscriber),
        RIG_TEST(a_strangers_detach_goes_to_all_and_is_acknowledged_once_all_have),
        RIG_TEST(a_strangers_detach_waits_for_no_member_that_is_not_up),
        RIG_TEST(a_later_detach_does_not_wait_for_the_members_that_a_strangers_went_to),
        RIG_TEST(members_that_have_failed_a_subscriber_are_passed_over_for_a_minute),
        RIG_TEST(a_member_that_has_accepted_since_is_not_passed_over),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
