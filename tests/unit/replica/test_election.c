/* Which of two instances serves, through each fault of theirs and of their witnesses. */
#include "tests/unit/replica/model_pair.h"

TEST(a_dead_active_is_replaced_in_time_under_the_next_term)
{
    for (int witnesses = 1; witnesses < 4; witnesses++) {
        begin(witnesses & 1, witnesses & 2);
        a->runs = false;
        pass(TAKEOVER + 100 * MILLISECOND);
        assert_true(serves(b));
        assert_int_equal(b->election.own.term, a->election.own.term + 1);
    }
}

TEST(no_length_of_pause_lets_both_serve)
{
    for (int witnesses = 1; witnesses < 4; witnesses++) {
        for (nanos pause = 0; pause < 2 * SECOND; pause += 3 * TICK) {
            begin(witnesses & 1, witnesses & 2);
            a->runs = false;
            pass(pause);
            a->runs = true;
            pass(3 * SECOND);
            assert_int_equal(world.both_served, 0);
            assert_true(serves(a) != serves(b));
        }
    }
}

TEST(a_pause_of_the_whole_machine_changes_no_role)
{
    begin(true, true);
    world.now += 10 * SECOND;
    turn(b, a);
    pass(3 * SECOND);
    assert_true(serves(a) && !b->served);
    assert_int_equal(a->election.own.term, 1);
}

TEST(no_single_cut_or_flush_changes_a_role)
{
    bool *cuts[] = {&world.heartbeat_cut, &a->store_cut, &b->store_cut};
    for (size_t i = 0; i < COUNT_OF(cuts); i++) {
        begin(true, true);
        *cuts[i] = true;
        pass(5 * SECOND);
        *cuts[i] = false;
        flush();
        pass(5 * SECOND);
        assert_true(serves(a) && !b->served);
        assert_int_equal(world.store.term, 1);
    }
}

TEST(of_two_actives_the_lease_decides_then_the_nodes_then_the_name)
{
    static const struct {
        bool b_has_store;
        uint16_t a_nodes, b_nodes;
        bool b_stays;
    } cases[] = {{true, 9, 1, true}, {false, 1, 2, true}, {false, 2, 2, false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        begin(true, true);
        a->election.facts.nodes_up = cases[i].a_nodes;
        b->election.facts.nodes_up = cases[i].b_nodes;
        world.heartbeat_cut = a->store_cut = true;
        b->store_cut = !cases[i].b_has_store;
        pass(2 * SECOND);
        assert_true(serves(a) && serves(b));
        world.heartbeat_cut = false;
        pass(200 * MILLISECOND);
        assert_true(serves(b) == cases[i].b_stays && serves(a) != serves(b));
        pass(2 * SECOND);
        assert_int_equal((cases[i].b_stays ? b : a)->election.own.term, cases[i].b_stays ? 2 : 3);
    }
}

TEST(a_restarted_active_leaves_the_role_to_the_one_with_the_table)
{
    begin(true, false);
    b->election.facts.complete = true;
    boot(a);
    pass(5 * SECOND);
    assert_true(serves(b) && !a->served);
}

TEST(a_standby_with_no_witness_waits_for_the_operator)
{
    begin(false, true);
    struct error error;
    assert_false(election_promote(&b->election, false, world.now, &error));
    a->runs = false;
    b->store_cut = true;
    pass(10 * SECOND);
    assert_false(b->served);
    assert_true(election_promote(&b->election, false, world.now, &error));
    pass(2 * TICK);
    assert_true(serves(b));
}

TEST(force_displaces_an_active_without_an_overlap)
{
    for (int witnesses = 1; witnesses < 4; witnesses++) {
        begin(witnesses & 1, witnesses & 2);
        assert_true(election_promote(&b->election, true, world.now, &(struct error){0}));
        pass(10 * SECOND);
        assert_true(serves(b) && !serves(a) && !world.both_served);
    }
}

TEST(a_resignation_spares_the_wait)
{
    begin(true, true);
    election_resign(&a->election, world.now);
    pass(150 * MILLISECOND);
    assert_true(serves(b));
    pass(5 * SECOND);
    assert_true(serves(b) && !world.both_served);
}

static struct lease_request ask_now(struct instance *instance)
{
    struct lease_request request;
    instance->election.ask_due = true;
    assert_true(election_ask(&instance->election, world.now, &request));
    return request;
}

static void commit_to_b(void)
{
    world.store.holder = b->election.own.run;
    world.store.taker = b;
    world.store.expires = world.now + TAKEOVER;
    election_yield(&a->election, ++world.store.term, world.now);
}

TEST(a_request_that_spans_a_pause_confirms_nothing)
{
    begin(false, true);
    struct lease_request request = ask_now(a);
    struct lease_answer answer = ask_store(a, &request);
    a->runs = false;
    pass(2 * SECOND);
    a->runs = true;
    pass(2 * TICK);
    election_answer(&a->election, &answer, world.now);
    pass(3 * SECOND);
    assert_true(serves(b) && !world.both_served);
}

TEST(a_successor_that_was_paused_at_the_commit_confirms_before_it_serves)
{
    for (int witnesses = 1; witnesses < 4; witnesses++) {
        for (nanos pause = 0; pause < 4 * SECOND; pause += 20 * TICK) {
            begin(witnesses & 1, witnesses & 2);
            commit_to_b();
            b->runs = false;
            pass(pause);
            bool replaced = serves(a);
            b->runs = true;
            election_assume(&b->election, 2, world.now);
            assert_false(replaced && serves(b));
            pass(3 * SECOND);
            assert_true(serves(a) != serves(b) && !world.both_served);
            assert_true(replaced ? serves(a) : serves(b) || pause >= TAKEOVER);
        }
    }
}

TEST(an_answer_from_before_the_commit_does_not_cost_the_successor_its_lease)
{
    begin(true, true);
    struct lease_request request = ask_now(b);
    struct lease_answer answer = ask_store(b, &request);
    commit_to_b();
    turn(a, b);
    election_assume(&b->election, 2, world.now);
    election_step(&b->election, world.now);
    election_answer(&b->election, &answer, world.now);
    election_step(&b->election, world.now);
    assert_true(report_has(&b->election.own, REPORT_LEASE));
}

TEST(the_lease_of_a_dead_active_and_a_slow_answer_depose_nobody)
{
    begin(true, true);
    struct lease_request last = ask_now(a);
    a->runs = false;
    b->store_cut = true;
    pass(2 * SECOND);
    b->store_cut = false;
    assert_true(ask_store(a, &last).granted); /* by a Redis that was paused */
    pass(TAKEOVER - 2 * TICK);
    struct lease_request request = ask_now(b);
    struct lease_answer refusal = ask_store(b, &request);
    assert_false(refusal.granted);
    pass(300 * MILLISECOND);
    election_answer(&b->election, &refusal, world.now);
    assert_true(serves(b));
}

TEST(a_lease_that_lapses_in_a_paused_store_is_no_sign_of_a_death)
{
    begin(false, true);
    struct lease_request renewal = ask_now(a), look = ask_now(b);
    pass(2 * SECOND);
    struct lease_answer answer = ask_store(b, &look);
    election_answer(&b->election, &answer, world.now);
    pass(100 * MILLISECOND);
    answer = ask_store(a, &renewal);
    election_answer(&a->election, &answer, world.now);
    pass(5 * SECOND);
    assert_true(serves(a) && !b->served);
}

TEST(a_table_under_repair_beats_an_empty_one)
{
    begin(true, true);
    b->election.facts.complete = true;
    pass(SECOND);
    b->election.facts.complete = false;
    boot(a);
    pass(5 * SECOND);
    assert_true(serves(b) && !a->served);
}

TEST(a_load_is_waited_for_only_while_it_advances)
{
    begin(true, true);
    a->runs = false;
    boot(b);
    b->election.facts.loading = true;
    for (int i = 0; i < 10; i++) {
        b->election.facts.batches++;
        pass(2 * SECOND);
    }
    assert_false(b->served);
    pass(2 * SECOND);
    assert_true(serves(b));
}

/* What an instance has to show. */
struct merits {
    uint32_t fitness;
    uint16_t nodes_up;
    nanos served;
};

static void give(struct instance *instance, struct merits merits)
{
    instance->election.facts.fitness = merits.fitness;
    instance->election.facts.nodes_up = merits.nodes_up;
    instance->election.facts.served = merits.served;
}

TEST(of_two_standbys_the_able_one_goes_first_and_then_the_later_table)
{
    static const struct {
        struct merits a, b;
        bool is_unranked, b_serves;
    } cases[] = {{{0, 0, MINUTE}, {1, 0, 0}, false, true},
                 {{9, 0, MINUTE}, {1, 0, MINUTE + 1}, false, true},
                 {{0, 0, 0}, {0, 0, 1}, false, true},
                 {{1, 0, MINUTE}, {9, 0, MINUTE}, false, false},
                 {{0, 0, 0}, {1, 0, MINUTE}, true, false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (int witnesses = 1; witnesses < 4; witnesses++) {
            make_world(witnesses & 1, witnesses & 2, PROBE_NONE);
            give(a, cases[i].a);
            give(b, cases[i].b);
            a->election.facts.complete = true;
            b->is_unranked = cases[i].is_unranked;
            pass(20 * SECOND);
            assert_true(serves(cases[i].b_serves ? b : a) && !(cases[i].b_serves ? a : b)->served);
        }
    }
}

TEST(an_old_dump_that_is_long_in_loading_does_not_beat_the_standby)
{
    begin(false, true);
    give(b, (struct merits){1, 0, MINUTE});
    boot(a);
    a->store_cut = b->store_cut = a->election.facts.loading = true;
    for (int i = 0; i < 10; i++, a->election.facts.batches++)
        pass(SECOND);
    flush();
    give(a, (struct merits){1, 0, SECOND});
    a->store_cut = a->election.facts.loading = false;
    a->election.facts.complete = true;
    pass(300 * MILLISECOND);
    b->store_cut = false;
    pass(5 * SECOND);
    assert_true(serves(b) && !a->served);
}

/* b's host, which has Redis too, reboots and is cut off. So both serve, and b has the lease. */
static void split(enum probe_kind probe, struct merits at_a, struct merits at_b)
{
    begin_with(CONFIGURED, true, probe);
    world.heartbeat_cut = world.lan_cut = a->store_cut = true;
    flush();
    boot(b);
    give(a, at_a);
    give(b, at_b);
    pass(2 * SECOND);
    assert_true(serves(a) && serves(b));
}

TEST(of_two_actives_the_better_stays_and_gets_the_lease_by_whichever_witness)
{
    static const struct {
        struct merits a, b;
        bool is_unranked, a_stays;
    } cases[] = {{{1, 0, 0}, {0, 5, MINUTE}, false, true},
                 {{1, 1, 0}, {9, 0, MINUTE}, false, true},
                 {{1, 1, TAKEOVER + SECOND + 1}, {9, 5, 0}, false, true},
                 {{9, 5, TAKEOVER + SECOND}, {1, 1, 0}, false, false},
                 {{0, 0, 0}, {0, 0, 0}, false, false},
                 {{1, 0, MINUTE}, {1, 1, 0}, false, false},
                 {{1, 5, MINUTE}, {0, 0, 0}, true, false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (int witnesses = 1; witnesses < 4; witnesses++) {
            split(PROBE_NONE, cases[i].a, cases[i].b);
            b->is_unranked = cases[i].is_unranked;
            world.heartbeat_cut = !(witnesses & 1);
            a->store_cut = !(witnesses & 2);
            struct instance *winner = cases[i].a_stays ? a : b;
            nanos served = winner->served;
            pass(SECOND);
            assert_true(serves(winner) && serves(a) != serves(b));
            a->store_cut = false;
            pass(4 * SECOND);
            assert_int_equal(winner->served - served, 5 * SECOND);
            assert_true(serves(a) != serves(b));
            assert_int_equal(world.store.holder, winner->election.own.run);
        }
    }
}

TEST(by_the_probe_alone_nodes_decide_and_then_the_lease_whatever_the_mac_addresses)
{
    for (int cases = 0; cases < 8; cases++) {
        bool a_has_nodes = cases & 1, b_has_nodes = cases & 2;
        split(PROBE_ARP, (struct merits){1, a_has_nodes, MINUTE},
              (struct merits){1, b_has_nodes, 0});
        world.b_has_higher_mac = cases & 4;
        world.lan_cut = false;
        struct instance *winner = a_has_nodes && !b_has_nodes ? a : b;
        nanos served = winner->served;
        pass(2 * SECOND);
        assert_int_equal(winner->served - served, 2 * SECOND);
        assert_true(serves(a) != serves(b));
    }
}

TEST(a_rival_that_does_not_hear_deposes_only_one_that_is_no_better)
{
    for (uint16_t b_nodes = 0; b_nodes < 2; b_nodes++) {
        split(PROBE_NONE, (struct merits){1, 1, 0}, (struct merits){1, b_nodes, 0});
        b->is_deaf = true;
        world.heartbeat_cut = false;
        pass(3 * SECOND);
        assert_true(serves(a) == !b_nodes);
    }
}

TEST(the_operators_choice_beats_every_merit)
{
    for (int witnesses = 1; witnesses < 4; witnesses++) {
        begin(witnesses & 1, witnesses & 2);
        give(a, (struct merits){1, 5, MINUTE});
        give(b, (struct merits){0, 0, 0});
        assert_true(election_promote(&b->election, true, world.now, &(struct error){0}));
        pass(10 * SECOND);
        assert_true(serves(b) && !serves(a) && !world.both_served);
    }
}

TEST(a_successor_stays_though_the_giver_has_yet_to_hear_of_its_commit)
{
    for (int heartbeat = 0; heartbeat < 2; heartbeat++) {
        begin(heartbeat, true);
        give(a, (struct merits){1, 5, MINUTE});
        world.store.holder = b->election.own.run;
        world.store.taker = b;
        election_assume(&b->election, ++world.store.term, world.now);
        pass(SECOND);
        assert_true(b->served == SECOND && !serves(a));
    }
}

TEST(an_unable_standby_does_not_keep_the_role_of_an_active_that_was_paused)
{
    for (int witnesses = 1; witnesses < 4; witnesses++) {
        begin(witnesses & 1, witnesses & 2);
        give(b, (struct merits){0, 0, 0});
        a->runs = false;
        pass(3 * SECOND);
        assert_true(serves(b));
        a->runs = true;
        for (nanos i = 0; i < 3 * SECOND / TICK; i++) {
            pass(TICK);
            assert_true(election_leads(&a->election));
        }
        assert_true(serves(a) && !serves(b));
    }
}

TEST(without_a_carrier_an_unanswered_probe_proves_nothing)
{
    begin_with(CONFIGURED, true, PROBE_ARP);
    world.heartbeat_cut = world.lan_cut = a->store_cut = true;
    give(b, (struct merits){0, 0, 0});
    pass(5 * SECOND);
    world.lan_cut = false;
    pass(100 * MILLISECOND);
    give(b, (struct merits){1, 0, 0});
    pass(5 * SECOND);
    assert_false(b->served);
    a->runs = false;
    pass(SECOND);
    assert_true(serves(b));
}

TEST(an_unplugged_standby_serves_only_once_it_has_had_time_to_find_an_active)
{
    for (int cases = 0; cases < 4; cases++) {
        bool has_store = cases & 1, active_dies = cases & 2;
        begin(true, true);
        world.heartbeat_cut = b->election.facts.is_unplugged = true;
        (has_store ? a : b)->store_cut = true;
        give(b, (struct merits){0, 0, 0});
        pass(5 * SECOND);
        a->runs = !active_dies;
        b->election.facts.is_unplugged = false;
        give(b, (struct merits){1, 0, 0});
        pass(SECOND);
        assert_false(b->served);
        world.heartbeat_cut = a->store_cut = b->store_cut = false;
        pass(2 * SECOND);
        assert_true(active_dies ? serves(b) : serves(a) && !b->served);
    }
}

TEST(an_unplugged_active_reckons_with_a_successor_that_it_has_never_seen)
{
    make_world(CONFIGURED, true, PROBE_NONE);
    b->runs = false;
    pass(3 * SECOND);
    world.heartbeat_cut = a->store_cut = a->election.facts.is_unplugged = true;
    give(a, (struct merits){0, 2, 0});
    boot(b);
    pass(3 * SECOND);
    assert_true(serves(b) && a->election.may_be_replaced);
}

TEST(connections_that_outlived_a_pulled_cable_win_no_contest)
{
    begin(true, true);
    world.heartbeat_cut = b->store_cut = true;
    give(a, (struct merits){0, 2, 0});
    give(b, (struct merits){1, 1, 0});
    pass(3 * SECOND);
    give(a, (struct merits){1, 2, 0});
    pass(30 * SECOND);
    assert_true(serves(a) && serves(b));
    world.heartbeat_cut = b->store_cut = false;
    pass(SECOND);
    assert_true(serves(b) && !serves(a));
}

TEST(a_table_that_was_just_taken_in_from_the_rival_wins_no_contest)
{
    split(PROBE_NONE, (struct merits){1, 2, MINUTE}, (struct merits){1, 2, SECOND});
    give(b, (struct merits){1, 2, MINUTE});
    pass(200 * MILLISECOND);
    a->store_cut = false;
    pass(2 * SECOND);
    assert_true(serves(a) && !serves(b));
}

TEST(by_the_probe_alone_nodes_that_the_rival_aborts_still_count)
{
    split(PROBE_ARP, (struct merits){1, 2, MINUTE}, (struct merits){1, 0, SECOND});
    world.lan_cut = false;
    pass(150 * MILLISECOND);
    give(a, (struct merits){1, 0, MINUTE});
    pass(3 * SECOND);
    assert_true(serves(a) && !serves(b));
}

TEST(idle_connections_count_again_once_the_other_is_seen_to_stand_by)
{
    begin(true, true);
    give(a, (struct merits){0, 2, 0});
    pass(3 * SECOND);
    assert_int_equal(a->election.own.nodes_up, 0);
    give(a, (struct merits){1, 2, 0});
    pass(SECOND);
    assert_int_equal(a->election.own.nodes_up, 2);
}

TEST(the_lease_and_report_of_a_dead_instance_depose_nobody)
{
    for (int is_unranked = 0; is_unranked < 2; is_unranked++) {
        begin(true, true);
        a->is_unranked = is_unranked;
        give(a, (struct merits){1, 5, MINUTE});
        pass(SECOND);
        struct store dump = world.store;
        a->runs = false;
        b->store_cut = true;
        pass(2 * SECOND);
        world.store = dump;
        world.store.term += 5;
        world.store.expires = world.now + 10 * SECOND;
        world.store.reported_at[0] = world.now;
        b->store_cut = false;
        b->served = 0;
        pass(11 * SECOND);
        assert_int_equal(b->served, 11 * SECOND);
        assert_int_equal(world.store.holder, b->election.own.run);
    }
}

TEST(a_holder_with_longer_timers_is_neither_robbed_nor_overlooked)
{
    make_world(NO_HEARTBEAT, true, PROBE_NONE);
    a->election.settings = (struct election_settings){3 * SECOND, 12 * SECOND, false, PROBE_NONE};
    give(a, (struct merits){1, 1, 0});
    b->runs = false;
    pass(20 * SECOND);
    boot(b);
    pass(20 * SECOND);
    assert_true(serves(a) && !b->served);
    boot(b);
    b->store_cut = true;
    pass(SECOND);
    assert_true(serves(a) && serves(b));
    b->store_cut = false;
    pass(10 * SECOND);
    assert_true(serves(a) && !serves(b));
}

TEST(a_heartbeat_that_was_found_is_a_witness_only_while_it_arrives)
{
    for (int is_blocked = 0; is_blocked < 2; is_blocked++) {
        begin_with(FOUND, true, PROBE_NONE);
        world.heartbeat_cut = is_blocked;
        pass(2 * SECOND);
        b->store_cut = true;
        pass(5 * SECOND);
        assert_false(b->served);
        a->runs = false;
        pass(SECOND);
        assert_true(serves(b) == !is_blocked);
    }
}

TEST(a_connect_vouches_for_a_hung_active_only_without_a_heartbeat)
{
    for (enum heartbeat_kind kind = NO_HEARTBEAT; kind <= FOUND; kind++) {
        begin_with(kind, true, PROBE_CONNECT);
        a->runs = false;
        a->hangs = true;
        pass(SECOND);
        assert_true(serves(b) == (kind != NO_HEARTBEAT));
    }
}

TEST(under_another_networks_prefix_only_one_with_a_table_serves)
{
    for (int has_table = 0; has_table < 2; has_table++) {
        make_world(NO_HEARTBEAT, true, PROBE_NONE);
        a->runs = false;
        world.store.is_foreign = world.store.is_in_use = true;
        b->election.facts.complete = has_table;
        pass(3 * SECOND);
        assert_false(election_has_store(&b->election, world.now));

        /* Neither that network's takeover, nor an outage of Redis, nor a flush changes anything. */
        world.store.is_in_use = false;
        pass(TAKEOVER);
        world.store.is_in_use = true;
        pass(SECOND);
        b->store_cut = true;
        pass(5 * SECOND);
        b->store_cut = world.store.is_foreign = false;
        pass(TAKEOVER);
        assert_true(b->election.store_is_foreign && !world.store.reported_at[1]);
        assert_true(has_table ? serves(b) : !b->served);

        pass(5 * SECOND);
        assert_true(serves(b) && !b->election.store_is_foreign);
        assert_int_equal(world.store.holder, b->election.own.run);
    }
}

TEST(a_prefix_that_another_network_has_left_holds_nobody_back)
{
    make_world(NO_HEARTBEAT, true, PROBE_NONE);
    a->runs = false;
    world.store.is_foreign = true;
    pass(SECOND);
    assert_true(serves(b) && b->election.store_is_foreign);
}

TEST(the_end_of_a_load_does_not_outrun_the_first_look_at_the_lease)
{
    begin(false, true);
    boot(b);
    a->store_cut = b->store_cut = b->election.facts.loading = true;
    for (int i = 0; i < 100; i++, b->election.facts.batches++)
        pass(100 * MILLISECOND);
    b->election.facts.loading = false;
    pass(200 * MILLISECOND);
    b->store_cut = false;
    pass(200 * MILLISECOND);
    a->store_cut = false;
    pass(3 * SECOND);
    assert_true(serves(a) && !b->served);
    assert_int_equal(a->election.own.term, 1);
}

TEST(a_newcomer_takes_new_batches_for_a_sign_of_an_active)
{
    begin(false, true);
    a->store_cut = true;
    flush();
    boot(b);
    for (int i = 0; i < 30; i++, b->election.facts.batches++)
        pass(100 * MILLISECOND);
    assert_false(b->served);
    pass(SECOND);
    assert_true(serves(b));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dead_active_is_replaced_in_time_under_the_next_term),
        cmocka_unit_test(no_length_of_pause_lets_both_serve),
        cmocka_unit_test(a_pause_of_the_whole_machine_changes_no_role),
        cmocka_unit_test(no_single_cut_or_flush_changes_a_role),
        cmocka_unit_test(of_two_actives_the_lease_decides_then_the_nodes_then_the_name),
        cmocka_unit_test(a_restarted_active_leaves_the_role_to_the_one_with_the_table),
        cmocka_unit_test(a_standby_with_no_witness_waits_for_the_operator),
        cmocka_unit_test(force_displaces_an_active_without_an_overlap),
        cmocka_unit_test(a_resignation_spares_the_wait),
        cmocka_unit_test(a_request_that_spans_a_pause_confirms_nothing),
        cmocka_unit_test(a_successor_that_was_paused_at_the_commit_confirms_before_it_serves),
        cmocka_unit_test(an_answer_from_before_the_commit_does_not_cost_the_successor_its_lease),
        cmocka_unit_test(the_lease_of_a_dead_active_and_a_slow_answer_depose_nobody),
        cmocka_unit_test(a_lease_that_lapses_in_a_paused_store_is_no_sign_of_a_death),
        cmocka_unit_test(a_table_under_repair_beats_an_empty_one),
        cmocka_unit_test(a_load_is_waited_for_only_while_it_advances),
        cmocka_unit_test(of_two_standbys_the_able_one_goes_first_and_then_the_later_table),
        cmocka_unit_test(an_old_dump_that_is_long_in_loading_does_not_beat_the_standby),
        cmocka_unit_test(of_two_actives_the_better_stays_and_gets_the_lease_by_whichever_witness),
        cmocka_unit_test(
            by_the_probe_alone_nodes_decide_and_then_the_lease_whatever_the_mac_addresses),
        cmocka_unit_test(a_rival_that_does_not_hear_deposes_only_one_that_is_no_better),
        cmocka_unit_test(the_operators_choice_beats_every_merit),
        cmocka_unit_test(a_successor_stays_though_the_giver_has_yet_to_hear_of_its_commit),
        cmocka_unit_test(an_unable_standby_does_not_keep_the_role_of_an_active_that_was_paused),
        cmocka_unit_test(without_a_carrier_an_unanswered_probe_proves_nothing),
        cmocka_unit_test(an_unplugged_standby_serves_only_once_it_has_had_time_to_find_an_active),
        cmocka_unit_test(an_unplugged_active_reckons_with_a_successor_that_it_has_never_seen),
        cmocka_unit_test(connections_that_outlived_a_pulled_cable_win_no_contest),
        cmocka_unit_test(a_table_that_was_just_taken_in_from_the_rival_wins_no_contest),
        cmocka_unit_test(by_the_probe_alone_nodes_that_the_rival_aborts_still_count),
        cmocka_unit_test(idle_connections_count_again_once_the_other_is_seen_to_stand_by),
        cmocka_unit_test(the_lease_and_report_of_a_dead_instance_depose_nobody),
        cmocka_unit_test(a_holder_with_longer_timers_is_neither_robbed_nor_overlooked),
        cmocka_unit_test(a_heartbeat_that_was_found_is_a_witness_only_while_it_arrives),
        cmocka_unit_test(a_connect_vouches_for_a_hung_active_only_without_a_heartbeat),
        cmocka_unit_test(under_another_networks_prefix_only_one_with_a_table_serves),
        cmocka_unit_test(a_prefix_that_another_network_has_left_holds_nobody_back),
        cmocka_unit_test(the_end_of_a_load_does_not_outrun_the_first_look_at_the_lease),
        cmocka_unit_test(a_newcomer_takes_new_batches_for_a_sign_of_an_active),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
