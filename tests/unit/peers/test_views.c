#include "tests/unit/subscriber/rig.h"

static void take(struct peer_event event)
{
    peers_take(rig.peers, &event, rig.now);
}

TEST(a_published_view_never_changes)
{
    reset(SGSN1, LONER);
    const struct view *old = rig.view;
    assert_null(peers_publish(rig.peers));
    take((struct peer_event){.kind = PEER_RESET_RELAYED, .node = LONER, .party = SGSN1});
    take((struct peer_event){.kind = PEER_REPORT, .node = VLR1});
    const struct view *new = peers_publish(rig.peers);
    assert_int_equal(view_pair(old, SGSN1, LONER)->epoch, 1);
    assert_int_equal(old->nodes[VLR1].reach, REACH_UP);
    assert_int_equal(view_pair(new, SGSN1, LONER)->epoch, 2);
    assert_int_equal(new->nodes[VLR1].reach, REACH_DOWN);
    assert_int_equal(new->version, old->version + 1);
}

TEST(resets_in_one_publication_share_an_epoch_and_are_each_counted)
{
    take((struct peer_event){.kind = PEER_RESET_RELAYED, .node = SGSN1, .party = LONER, .link = 1});
    take((struct peer_event){.kind = PEER_RESET, .node = SGSN2, .party = POOL, .link = 1});
    const struct view *view = peers_publish(rig.peers);
    assert_int_equal(view->epoch, 1);
    assert_int_equal(view->resets[0], 0);
    assert_int_equal(view->resets[1], 2);
    assert_int_equal(view_pair(view, SGSN2, VLR2)->epoch, 1);
    assert_int_equal(view_pair(view, SGSN2, LONER)->epoch, 0);
    assert_int_equal(view_pair(view, SGSN1, VLR1)->epoch, 0);
}

TEST(reports_are_counted_by_worker_and_leave_the_epoch)
{
    take((struct peer_event){.kind = PEER_REPORT, .node = VLR1, .worker = 1});
    const struct view *view = peers_publish(rig.peers);
    assert_int_equal(view->reports[0], rig.view->reports[0]);
    assert_int_equal(view->reports[1], 1);
    assert_int_equal(view->epoch, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_published_view_never_changes),
        RIG_TEST(resets_in_one_publication_share_an_epoch_and_are_each_counted),
        RIG_TEST(reports_are_counted_by_worker_and_leave_the_epoch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
