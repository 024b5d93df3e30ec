#include "gateway/peers/state.h"
#include "gateway/subscriber/renumbering.h"
#include "tests/unit/subscriber/rig.h"

static void skip_to(uint32_t epoch)
{
    views_edit(rig.peers)->epoch = epoch;
    let_pass(0);
}

static void renumber(void)
{
    struct renumbering renumbering = peers_renumber(rig.peers);
    subscribers_renumber(rig.subscribers, &renumbering);
    free(renumbering.epochs);
    let_pass(0);
    assert_in_range(rig.view->epoch, 0, 20);
}

TEST(what_stood_stands_and_what_had_ended_stays_so)
{
    gsgw_digits ancient = imsi_with(1, 0), ended = imsi_with(2, 0), recent = imsi_with(3, 0),
                pending = imsi_with(4, 0);
    attach(SGSN2, LONER, ancient);
    skip_to(EPOCH_RENUMBER_FROM);
    attach(SGSN1, LONER, ended);
    reset(SGSN1, LONER);
    attach(SGSN1, LONER, recent);
    request(SGSN1, LONER, pending, 1);
    renumber();
    assert_record(ancient, STATE_ASSOCIATED, SGSN2, LONER);
    assert_record(ended, STATE_NULL, SGSN1, LONER);
    assert_record(recent, STATE_ASSOCIATED, SGSN1, LONER);
    assert_record(pending, STATE_UPDATE_PENDING, SGSN1, LONER);
    assert_int_equal(associations(), 2);

    reset(SGSN1, LONER);
    assert_record(recent, STATE_NULL, SGSN1, LONER);
    assert_record(pending, STATE_NULL, SGSN1, LONER);
    assert_int_equal(associations(), 1);
    attach(SGSN1, LONER, ended);
    assert_int_equal(associations(), 2);
}

TEST(a_spread_under_way_goes_on)
{
    rig_restart("reset_policy: spread");
    gsgw_digits imsi = imsi_with(300, 0);
    skip_to(EPOCH_RENUMBER_FROM);
    attach(SGSN1, POOL, imsi);
    reset_pooled(VLR1, SGSN1);
    renumber();
    assert_int_equal(view_pair(rig.view, SGSN1, VLR2)->wiped, WIPE_UNCONFIRMED);
    assert_int_equal(reject_page(SGSN1, POOL, imsi, GSGW_GS_DETACHED_FOR_NON_GPRS), NO_NODE);
    assert_int_equal(counted(TRACKING_SWALLOWED), 1);
    acknowledge(VLR2, SGSN1);
    acknowledge(SGSN1, POOL);
    assert_int_equal(attach(SGSN1, POOL, imsi), VLR2);
    assert_record(imsi, STATE_ASSOCIATED, SGSN1, VLR2);
}

TEST(left_alone_the_epoch_stops_short_of_its_special_value)
{
    gsgw_digits imsi = imsi_with(1, 0);
    attach(SGSN1, LONER, imsi);
    skip_to(UINT32_MAX - 2);
    for (int i = 0; i < 4; i++) {
        reset(SGSN1, LONER);
        assert_int_equal(rig.view->epoch, UINT32_MAX - 1);
        assert_record(imsi, STATE_NULL, SGSN1, LONER);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(what_stood_stands_and_what_had_ended_stays_so),
        RIG_TEST(a_spread_under_way_goes_on),
        RIG_TEST(left_alone_the_epoch_stops_short_of_its_special_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
