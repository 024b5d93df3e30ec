/* Messages, resets, failures and commands in any order. What must hold whatever the order was. */
#include "tests/unit/subscriber/rig.h"

#define SUBSCRIBERS 40
#define STEPS 4000

static const node_id sgsns[] = {SGSN1, SGSN2, CORE1, CORE2, CORE3};
static const node_id vlrs[] = {VLR1, VLR2, VLR3, LONER};

static uint64_t draws;

static unsigned draw(unsigned choices)
{
    return mix64(++draws) % choices;
}

static gsgw_digits subscriber(unsigned n)
{
    return imsi_with(n * 25, n);
}

static party_id address_of(node_id node, node_id from)
{
    return draw(8) ? party_shown(rig.config->topology, node, from) : node;
}

static void send_reset(node_id from, party_id to)
{
    const struct topology *topology = rig.config->topology;
    bool pooled =
        to >= POOL || shown_as_pool(topology, from, to) || shown_as_pool(topology, to, from);
    (pooled ? reset_pooled : reset)(from, to);
}

static void disturb(node_id node, party_id to, gsgw_digits imsi)
{
    static const enum peer_event_kind commands[] = {PEER_DRAIN, PEER_UNDRAIN, PEER_UNDRAIN,
                                                    PEER_EVACUATE, PEER_STOP_EVACUATION};
    unsigned choice = draw(40);
    if (choice == 0)
        send_reset(node, to);
    else if (choice == 1)
        tell((struct peer_event){commands[draw(COUNT_OF(commands))], .node = VLR1 + draw(3)});
    else if (choice == 2)
        partitions_forget(share_of(imsi), rig.view, imsi);
    else if (choice == 3)
        tally();
    else if (choice < 8)
        set_reach(node, draw(2) ? REACH_UP : draw(REACH_UP));
    else if (choice < 20)
        let_pass(draw(500) * MILLISECOND);
    else
        acknowledge(node, to);
    rig.orders[0] = 0;
}

static void take_step(void)
{
    node_id sgsn = sgsns[draw(COUNT_OF(sgsns))], vlr = vlrs[draw(COUNT_OF(vlrs))];
    bool from_sgsn = draw(2);
    node_id from = from_sgsn ? sgsn : vlr;
    party_id to = address_of(from_sgsn ? vlr : sgsn, from);
    gsgw_digits imsi = subscriber(draw(SUBSCRIBERS));
    unsigned choice = draw(3);
    if (choice == 0) {
        disturb(from, to, imsi);
    } else if (choice == 1) {
        pass_stamped(from, to, 1 + draw(GSGW_BSSAP_IMSI_DETACH_ACK), imsi, draw(3),
                     rig.view->epoch);
    } else {
        vlr = request(sgsn, address_of(vlr, sgsn), imsi, 1);
        if (vlr != NO_NODE && vlr != sgsn && draw(4))
            grant(vlr, address_of(sgsn, vlr), imsi, 1);
    }
}

static void assert_counts_match_records(void)
{
    uint64_t associated = 0, hints[NO_NODE + 1] = {0};
    for (unsigned n = 0; n < SUBSCRIBERS; n++) {
        struct record record = subscribers_look_up(rig.subscribers, rig.view, subscriber(n));
        associated += record.state == STATE_ASSOCIATED;
        hints[record.vlr]++;
    }
    assert_int_equal(associations(), associated);
    for (size_t i = 0; i < COUNT_OF(vlrs); i++)
        assert_in_range(subscribers_all_under_own_number(rig.subscribers, rig.view, vlrs[i]), 0,
                        hints[vlrs[i]]);
    for (size_t i = 0; i < COUNT_OF(vlrs); i++)
        assert_int_equal(subscribers_hints(rig.subscribers, vlrs[i]), hints[vlrs[i]]);
}

static void assert_it_comes_to_rest(void)
{
    for (int node = SGSN1; node < POOL; node++)
        set_reach(node, REACH_UP);
    for (unsigned second = 0; second < 1000; second++) {
        rig.orders[0] = 0;
        let_pass(SECOND);
    }
    assert_int_equal(peers_step(rig.peers, rig.now), NEVER);
    for (int node = SGSN1; node < POOL; node++)
        assert_int_equal(rig.view->services[node].resets_owed, 0);
    for (unsigned n = 0; n < SUBSCRIBERS; n++)
        assert_int_equal(partitions_sweep(share_of(subscriber(n)), rig.view, rig.now), NEVER);
}

TEST(counts_match_records_and_everything_comes_to_rest)
{
    static const char *const pool_keys[] = {"evacuate_after: 1s", "reset_policy: absorb",
                                            "reset_repeats: 0", "reset_policy: spread",
                                            "shown_to: [s1, core]"};
    for (unsigned walk = 0; walk < 20; walk++) {
        rig_tear_down(NULL);
        rig_start(walk % 2 ? SUBSCRIBERS / 2 : 1000, pool_keys[walk % COUNT_OF(pool_keys)]);
        for (unsigned step = 1; step <= STEPS; step++) {
            take_step();
            if (step % 100 == 0)
                assert_counts_match_records();
        }
        assert_true(counted(TRACKING_HELD) && counted(TRACKING_FLOODED));
        assert_it_comes_to_rest();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(counts_match_records_and_everything_comes_to_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
