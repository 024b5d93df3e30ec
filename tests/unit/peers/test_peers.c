#include "tests/unit/subscriber/rig.h"

static void step(struct peer_event event)
{
    assert_true(peers_step(rig.peers, &event));
}

TEST(a_published_view_never_changes)
{
    reset(SGSN1, LONER);
    const struct view *old = rig.view;
    step((struct peer_event){.kind = PEER_RESET, .node = LONER, .target = SGSN1});
    step((struct peer_event){.kind = PEER_REPORT, .node = VLR1});
    const struct view *new = peers_publish(rig.peers);
    assert_int_equal(view_pair_epoch(old, SGSN1, LONER), 1);
    assert_int_equal(old->nodes[VLR1].reach, REACH_UP);
    assert_int_equal(view_pair_epoch(new, SGSN1, LONER), 2);
    assert_int_equal(new->nodes[VLR1].reach, REACH_DOWN);
    assert_int_equal(new->version, old->version + 1);
}

TEST(resets_in_one_round_share_an_epoch_and_are_each_counted)
{
    step((struct peer_event){.kind = PEER_RESET, .node = SGSN1, .target = VLR1, .link = 1});
    step((struct peer_event){.kind = PEER_RESET, .node = SGSN1, .target = VLR2, .link = 1});
    const struct view *view = peers_publish(rig.peers);
    assert_int_equal(view->epoch, 1);
    assert_int_equal(view->resets[0], 0);
    assert_int_equal(view->resets[1], 2);
    assert_int_equal(view_pair_epoch(view, SGSN1, VLR2), 1);
    assert_int_equal(view_pair_epoch(view, SGSN1, VLR3), 0);
    assert_int_equal(view_pair_epoch(view, SGSN2, VLR1), 0);
}

TEST(reports_are_counted_by_worker_and_leave_the_epoch)
{
    step((struct peer_event){.kind = PEER_REPORT, .node = VLR1, .worker = 1});
    const struct view *view = peers_publish(rig.peers);
    assert_int_equal(view->reports[0], rig.view->reports[0]);
    assert_int_equal(view->reports[1], 1);
    assert_int_equal(view->epoch, 0);
}

TEST(a_members_reset_ends_the_whole_pool_at_that_sgsn)
{
    reset(VLR2, SGSN1);
    for (node_id member = VLR1; member <= VLR3; member++) {
        assert_int_equal(view_pair_epoch(rig.view, SGSN1, member), 1);
        assert_int_equal(view_pair_epoch(rig.view, SGSN2, member), 0);
    }
    assert_int_equal(view_pair_epoch(rig.view, SGSN1, LONER), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_published_view_never_changes),
        RIG_TEST(resets_in_one_round_share_an_epoch_and_are_each_counted),
        RIG_TEST(reports_are_counted_by_worker_and_leave_the_epoch),
        RIG_TEST(a_members_reset_ends_the_whole_pool_at_that_sgsn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
