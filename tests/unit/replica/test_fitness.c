/* The number for fitness, and when an active makes way. */
#include "gateway/replica/fitness.h"
#include "tests/unit/unit.h"

#define TICK (50 * MILLISECOND)

static uint32_t fitness(unsigned with_carrier, unsigned addresses, unsigned nodes)
{
    return fitness_of((struct fitness_facts){true, addresses, with_carrier, nodes, false});
}

#define WHOLE fitness(2, 2, 0)
#define HALF fitness(1, 2, 0)

struct scene {
    struct making_way way;
    struct comparison pair;
    nanos now, waited;
    bool hears_nothing;
};

static struct scene scene_of(uint32_t own, uint32_t standby)
{
    return (struct scene){.now = MINUTE,
                          .pair = {.active_since = SECOND,
                                   .own = own,
                                   .standby = standby,
                                   .has_standby = true,
                                   .is_ranked = true,
                                   .is_synced = true,
                                   .routes_alike = true,
                                   .switchover_keeps_links = true}};
}

/* Until it acts, or for that long. */
static enum way_out run(struct scene *scene, nanos length)
{
    for (scene->waited = 0; scene->waited < length; scene->waited += TICK, scene->now += TICK) {
        if (!scene->hears_nothing)
            scene->pair.standby_seen_at = scene->now;
        enum way_out out = making_way_step(&scene->way, &scene->pair, scene->now);
        if (out != WAY_STAY)
            return out;
    }
    return WAY_STAY;
}

static void expect(struct scene *scene, enum way_out out, nanos after)
{
    assert_int_equal(run(scene, 20 * MINUTE), out);
    assert_int_equal(scene->waited, after);
}

TEST(it_is_0_only_without_any_carrier_or_a_listener)
{
    assert_int_equal(fitness(0, 2, 5), 0);
    assert_int_equal(fitness_of((struct fitness_facts){false, 2, 2, 5, true}), 0);
    assert_int_not_equal(fitness(1, 100000, 0), 0);
    assert_int_equal(fitness(0, 0, 0), WHOLE);
}

TEST(nodes_come_first_and_then_the_share_of_addresses)
{
    assert_true(fitness(1, 4, 3) > fitness(4, 4, 2));
    assert_true(fitness(2048, 2048, 0) > fitness(2047, 2048, 0));
    assert_int_equal(fitness(1, 1, 7), fitness(3, 3, 7));
    assert_int_equal(fitness_nodes(fitness(1, 1, 4000)), 4000);
}

TEST(without_carrier_it_hands_over_soon_and_resigns_if_that_fails)
{
    struct scene scene = scene_of(0, HALF);
    scene.pair.is_synced = scene.pair.routes_alike = false;
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
    expect(&scene, WAY_RESIGN, 250 * MILLISECOND);
}

TEST(it_does_not_wait_long_for_redis)
{
    struct scene down = scene_of(0, WHOLE), slow = down, late = down;
    down.pair.store = STORE_DOWN;
    expect(&down, WAY_RESIGN, 250 * MILLISECOND);
    slow.pair.store = late.pair.store = STORE_SLOW;
    expect(&slow, WAY_RESIGN, 550 * MILLISECOND);
    assert_int_equal(run(&late, 400 * MILLISECOND), WAY_STAY);
    late.pair.store = STORE_PROMPT;
    expect(&late, WAY_SWITCH_OVER, 0);
}

TEST(it_stays_unless_a_ready_standby_is_fitter)
{
    struct scene scenes[] = {scene_of(0, 0), scene_of(HALF, HALF), scene_of(WHOLE, HALF),
                             scene_of(0, WHOLE), scene_of(HALF, WHOLE)};
    scenes[3].pair.has_standby = false;
    scenes[4].pair.is_synced = false;
    for (size_t i = 0; i < COUNT_OF(scenes); i++)
        assert_int_equal(run(&scenes[i], MINUTE), WAY_STAY);
}

TEST(a_report_from_before_the_loss_is_not_enough)
{
    struct scene scene = scene_of(0, WHOLE);
    assert_int_equal(run(&scene, 200 * MILLISECOND), WAY_STAY);
    scene.hears_nothing = true;
    assert_int_equal(run(&scene, 5 * SECOND), WAY_STAY);
    scene.hears_nothing = false;
    expect(&scene, WAY_SWITCH_OVER, 0);
}

TEST(ports_that_fail_and_return_nearly_together_move_nothing)
{
    struct scene scene = scene_of(0, WHOLE);
    assert_int_equal(run(&scene, 200 * MILLISECOND), WAY_STAY);
    scene.pair.standby = 0;
    assert_int_equal(run(&scene, MINUTE), WAY_STAY);
    scene.pair.standby = WHOLE;
    struct scene alone = scene;
    expect(&alone, WAY_SWITCH_OVER, SECOND);
    assert_int_equal(run(&scene, 900 * MILLISECOND), WAY_STAY);
    scene.pair.own = WHOLE;
    assert_int_equal(run(&scene, MINUTE), WAY_STAY);
}

TEST(a_standby_that_cannot_say_is_given_only_what_is_lost_anyway)
{
    struct scene scene = scene_of(HALF, 0);
    scene.pair.is_ranked = false;
    assert_int_equal(run(&scene, MINUTE), WAY_STAY);
    scene.pair.own = 0;
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
}

TEST(a_port_that_bounces_moves_nothing_and_one_that_stays_down_does)
{
    struct scene scene = scene_of(WHOLE, WHOLE);
    for (unsigned i = 0; i < 20; i++) {
        scene.pair.own = i % 2 ? WHOLE : HALF;
        assert_int_equal(run(&scene, i % 2 ? TICK : 9 * SECOND), WAY_STAY);
    }
    scene.pair.own = HALF;
    expect(&scene, WAY_SWITCH_OVER, 10 * SECOND);
}

TEST(each_move_for_a_part_doubles_the_wait_until_an_hour_has_been_quiet)
{
    struct scene scene = scene_of(HALF, WHOLE);
    for (unsigned moves = 0; moves < 9; moves++) {
        scene.pair.active_since = scene.now;
        expect(&scene, WAY_SWITCH_OVER, 10 * SECOND << min_u64(moves, 6));
    }
    scene.pair.own = 0;
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
    scene.pair.own = WHOLE;
    assert_int_equal(run(&scene, 61 * MINUTE), WAY_STAY);
    scene.pair.own = HALF;
    expect(&scene, WAY_SWITCH_OVER, 10 * SECOND);
}

TEST(connections_are_not_dropped_for_a_port_that_no_node_misses)
{
    struct scene sockets = scene_of(HALF, WHOLE), no_store = sockets;
    sockets.pair.switchover_keeps_links = false;
    no_store.pair.store = STORE_DOWN;
    assert_int_equal(run(&sockets, MINUTE), WAY_STAY);
    assert_int_equal(run(&no_store, MINUTE), WAY_STAY);
    sockets.pair.may_lose_traffic = no_store.pair.may_lose_traffic = true;
    expect(&sockets, WAY_SWITCH_OVER, 0);
    expect(&no_store, WAY_RESIGN, 0);
}

TEST(all_links_are_missed_sooner_than_some)
{
    struct scene all = scene_of(fitness(2, 2, 0), fitness(2, 2, 3));
    struct scene some = scene_of(fitness(2, 2, 2), fitness(2, 2, 3));
    expect(&all, WAY_SWITCH_OVER, 2 * SECOND);
    expect(&some, WAY_SWITCH_OVER, 10 * SECOND);
}

TEST(a_new_spell_as_the_active_starts_afresh)
{
    struct scene scene = scene_of(0, WHOLE);
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
    scene.pair.active_since = scene.now += MINUTE;
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
}

TEST(an_urgent_move_that_did_not_help_makes_the_next_wait_longer)
{
    struct scene scene = scene_of(0, WHOLE);
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
    for (unsigned moves = 0; moves < 9; moves++) {
        scene.pair.active_since = scene.now;
        expect(&scene, WAY_SWITCH_OVER, min_u64(250 * MILLISECOND << 2 * moves, 64 * SECOND));
    }
    scene.pair.own = WHOLE;
    assert_int_equal(run(&scene, 10 * SECOND), WAY_STAY);
    scene.pair.own = 0;
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
}

TEST(a_nodes_only_path_is_missed_at_once_and_without_redis)
{
    struct scene scene = scene_of(HALF, WHOLE);
    scene.pair.has_node_cut_off = true;
    scene.pair.is_synced = false;
    struct scene no_store = scene, no_better = scene, unlike = scene;
    expect(&scene, WAY_SWITCH_OVER, 250 * MILLISECOND);
    no_store.pair.store = STORE_DOWN;
    expect(&no_store, WAY_RESIGN, 250 * MILLISECOND);
    no_better.pair.standby = HALF;
    assert_int_equal(run(&no_better, MINUTE), WAY_STAY);
    unlike.pair.routes_alike = false;
    assert_int_equal(run(&unlike, MINUTE), WAY_STAY);
}

TEST(links_to_one_role_are_worth_no_more_than_none)
{
    uint32_t both = fitness_of((struct fitness_facts){true, 2, 2, 2, true});
    assert_int_equal(fitness_nodes(both), 2);
    struct scene scene = scene_of(fitness(2, 2, 9), both);
    scene.pair.is_synced = false;
    scene.pair.store = STORE_DOWN;
    expect(&scene, WAY_RESIGN, 2 * SECOND);
}

TEST(one_that_has_lost_every_node_tries_an_equal_standby_and_never_resigns)
{
    struct scene scene = scene_of(WHOLE, WHOLE);
    scene.pair.has_lost_nodes = true;
    struct scene unsynced = scene, worse = scene;
    expect(&scene, WAY_SWITCH_OVER, 10 * SECOND);
    expect(&scene, WAY_SWITCH_OVER, 20 * SECOND);
    unsynced.pair.is_synced = false;
    assert_int_equal(run(&unsynced, MINUTE), WAY_STAY);
    worse.pair.standby = HALF;
    assert_int_equal(run(&worse, MINUTE), WAY_STAY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_0_only_without_any_carrier_or_a_listener),
        cmocka_unit_test(nodes_come_first_and_then_the_share_of_addresses),
        cmocka_unit_test(without_carrier_it_hands_over_soon_and_resigns_if_that_fails),
        cmocka_unit_test(it_does_not_wait_long_for_redis),
        cmocka_unit_test(it_stays_unless_a_ready_standby_is_fitter),
        cmocka_unit_test(a_report_from_before_the_loss_is_not_enough),
        cmocka_unit_test(ports_that_fail_and_return_nearly_together_move_nothing),
        cmocka_unit_test(a_standby_that_cannot_say_is_given_only_what_is_lost_anyway),
        cmocka_unit_test(a_port_that_bounces_moves_nothing_and_one_that_stays_down_does),
        cmocka_unit_test(each_move_for_a_part_doubles_the_wait_until_an_hour_has_been_quiet),
        cmocka_unit_test(connections_are_not_dropped_for_a_port_that_no_node_misses),
        cmocka_unit_test(all_links_are_missed_sooner_than_some),
        cmocka_unit_test(a_new_spell_as_the_active_starts_afresh),
        cmocka_unit_test(an_urgent_move_that_did_not_help_makes_the_next_wait_longer),
        cmocka_unit_test(a_nodes_only_path_is_missed_at_once_and_without_redis),
        cmocka_unit_test(links_to_one_role_are_worth_no_more_than_none),
        cmocka_unit_test(one_that_has_lost_every_node_tries_an_equal_standby_and_never_resigns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
