/* Two elections and the lease's rules, on a virtual clock. */
#include "gateway/replica/election.h"
#include "tests/unit/unit.h"

#define TICK (5 * MILLISECOND)
#define TAKEOVER (600 * MILLISECOND)

static struct world {
    nanos now;
    uint64_t runs;
    struct election_settings settings;
    bool heartbeat_cut;
    nanos both_served;
    struct instance {
        struct election election;
        bool runs, store_cut;
        nanos heard_stamp, served;
    } at[2];
    struct {
        uint64_t holder, term;
        nanos expires;
        const struct instance *taker;
    } store;
} world;

static struct instance *const a = &world.at[0], *const b = &world.at[1];

static void boot(struct instance *instance)
{
    election_init(&instance->election, &world.settings, ++world.runs, instance == a ? "a" : "b",
                  world.now);
    instance->election.facts.ready = instance->runs = true;
}

static bool serves(const struct instance *instance)
{
    return instance->runs && world.now >= instance->election.serve_from &&
           world.now < instance->election.serve_until;
}

static struct lease_answer ask_store(const struct instance *by, const struct lease_request *request)
{
    uint64_t run = request->report.run;
    if (world.now >= world.store.expires ||
        (request->wish == LEASE_RELEASE && world.store.holder == run))
        world.store.holder = 0;
    bool may = request->wish == LEASE_SEIZE ||
               (request->wish == LEASE_CLAIM && (!world.store.holder || world.store.holder == run));
    bool granted = may && request->term + (world.store.taker == by) > world.store.term;
    if (granted) {
        world.store.holder = run;
        world.store.term = request->term;
        world.store.expires = world.now + TAKEOVER;
        world.store.taker = by;
    }
    return (struct lease_answer){.granted = granted,
                                 .holder = world.store.holder,
                                 .remaining = world.store.expires - world.now,
                                 .term = world.store.term};
}

static void turn(struct instance *own, struct instance *other)
{
    if (election_step(&own->election, world.now) && world.settings.heartbeat &&
        !world.heartbeat_cut && other->runs) {
        election_hear(&other->election, &own->election.own, own->heard_stamp, world.now);
        other->heard_stamp = world.now;
    }
    struct lease_request request;
    if (!election_ask(&own->election, world.now, &request))
        return;
    struct lease_answer answer =
        own->store_cut ? (struct lease_answer){0} : ask_store(own, &request);
    election_answer(&own->election, own->store_cut ? NULL : &answer, world.now);
}

static void pass(nanos time)
{
    for (nanos end = world.now + time; world.now < end; world.now += TICK) {
        for (int i = 0; i < 2; i++) {
            if (world.at[i].runs)
                turn(&world.at[i], &world.at[!i]);
            world.at[i].served += serves(&world.at[i]) ? TICK : 0;
        }
        world.both_served += serves(a) && serves(b) ? TICK : 0;
    }
}

static void begin(bool heartbeat, bool store)
{
    world = (struct world){.now = SECOND,
                           .settings = {100 * MILLISECOND, TAKEOVER, heartbeat, PROBE_NONE},
                           .at = {{.store_cut = !store}, {.store_cut = !store}}};
    boot(a);
    boot(b);
    pass(3 * SECOND);
    assert_true(serves(a) && !b->served);
}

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
        memset(&world.store, 0, sizeof world.store);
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
    a->served = 0;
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
    a->served = 0;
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
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
