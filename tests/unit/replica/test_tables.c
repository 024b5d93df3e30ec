/* Which of two tables is kept, and that nothing of the other is lost. */
#include "tests/unit/replica/scene.h"

#define HOUR (60 * MINUTE)

static uint64_t records_of(const struct instance *instance)
{
    return subscribers_records(instance->subscribers);
}

/* The active dies, and comes back with what the store has. The standby is not heard of. */
static void restart_active(void)
{
    instance_stop(active);
    active = instance_start(&store.calls, &offer.calls, plans[0]);
    run(200, active, NULL);
    instance_lead(active, ++term);
}

static void sync_crowd(void)
{
    attach_crowd(active, CROWD);
    run(2000, active, standby);
    expect_agreement();
}

static void settle_without_loss(uint64_t least)
{
    for (unsigned i = 0; i < 3000; i++) {
        run(1, active, standby);
        assert_true(records_of(standby) >= least);
    }
    settle();
    assert_same_tables(active, standby, CROWD + 1);
}

TEST(an_active_that_began_empty_is_given_the_standbys_table)
{
    sync_crowd();
    model_store_lose(&store, 0, store.count);
    restart_active();
    instance_attach(active, 1, 'c', 'z');
    instance_attach(active, CROWD, 'a', 'y');
    settle_without_loss(CROWD);
    assert_int_equal(records_of(active), CROWD + 1);
    assert_string_equal(instance_describe(active, 0), "ax null");
    assert_string_equal(instance_describe(active, 1), "cz associated");
    assert_int_equal(offer.count, 0);
    assert_true(active->version.spell.served > 2 * SECOND + 3 * SECOND);
}

TEST(an_active_from_an_old_dump_is_given_what_came_later)
{
    struct model_store dump;
    model_store_init(&dump);
    sync_crowd();
    model_store_copy(&dump, &store);
    run(2000, active, standby);
    instance_attach(active, 0, 'c', 'z');
    instance_attach(active, CROWD, 'a', 'y');
    settle();
    model_store_copy(&store, &dump);
    model_store_destroy(&dump);
    restart_active();
    assert_string_equal(instance_describe(active, 0), "ax associated");
    settle_without_loss(CROWD + 1);
    assert_string_equal(instance_describe(active, 0), "cz null");
    assert_string_equal(instance_describe(active, 1), "bx associated");
    assert_int_equal(records_of(active), CROWD + 1);
}

TEST(what_the_loser_of_a_split_has_learnt_is_merged)
{
    sync_crowd();
    store.down = true;
    instance_lead(standby, term + 1);
    instance_attach(active, 0, 'c', 'z');
    instance_attach(standby, 1, 'a', 'y');
    run(3000, active, standby);
    store.down = false;
    swap_roles(term + 1);
    settle_without_loss(CROWD);
    assert_string_equal(instance_describe(active, 0), "cz null");
    assert_string_equal(instance_describe(active, 1), "ay associated");
}

TEST(an_ordinary_change_of_roles_brings_no_offer)
{
    sync_crowd();
    for (unsigned i = 0; i < 4; i++) {
        run(600, active, NULL);
        swap_roles(term + 1);
        instance_forget(active, i);
        run(2000, active, standby);
        expect_agreement();
    }
    assert_int_equal(offer.most_octets, 0);
    assert_int_equal(records_of(standby), CROWD - 4);
}

TEST(an_offer_that_is_lost_is_made_again)
{
    sync_crowd();
    model_store_lose(&store, 0, store.count);
    restart_active();
    while (active->replication.stream.leader || !offer.count)
        run(1, active, standby);
    model_store_lose(&offer, 0, offer.count);
    settle_without_loss(CROWD);
    assert_int_equal(records_of(active), CROWD);
}

TEST(a_stream_that_began_empty_is_merged_by_whoever_serves_next)
{
    sync_crowd();
    model_store_lose(&store, 0, store.count);
    restart_active();
    instance_attach(active, CROWD, 'a', 'y');
    run(500, active, NULL);
    run(500, standby, NULL);
    assert_int_equal(records_of(standby), CROWD);
    swap_roles(term + 1);
    restart_standby(plans[0]);
    settle_without_loss(0);
    assert_string_equal(instance_describe(active, 0), "ax associated");
    assert_string_equal(instance_describe(active, CROWD), "ay null");
}

/* It ends, and comes back with the same table from the store. The standby is still away. */
static void restart_after(unsigned milliseconds)
{
    run(milliseconds, active, NULL);
    restart_active();
    run(200, active, NULL);
}

TEST(an_old_table_only_fills_the_gaps_of_one_that_began_empty_after_it)
{
    instance_drain(active, 'y');
    sync_crowd();
    model_store_lose(&store, 0, store.count);
    restart_active();
    instance_attach(active, 0, 'c', 'z');
    instance_drain(active, 'x');
    restart_after(5000);
    settle_without_loss(CROWD);
    assert_string_equal(instance_describe(active, 0), "cz associated");
    assert_string_equal(instance_describe(active, 1), "bx null");
    assert_true(instance_drains(standby, 'x') && instance_drains(standby, 'y'));
}

TEST(time_served_from_an_old_dump_does_not_pass_for_the_later_table)
{
    struct model_store dump;
    model_store_init(&dump);
    sync_crowd();
    model_store_copy(&dump, &store);
    run(2000, active, standby);
    instance_attach(active, CROWD, 'a', 'y');
    instance_drain(active, 'x');
    settle();
    model_store_copy(&store, &dump);
    model_store_destroy(&dump);
    restart_active();
    instance_attach(active, 0, 'c', 'z');
    restart_after(5000);
    settle_without_loss(CROWD + 1);
    assert_string_equal(instance_describe(active, CROWD), "ay null");
    assert_string_equal(instance_describe(active, 0), "cz associated");
    assert_true(instance_drains(standby, 'x'));
}

TEST(a_loser_from_an_old_dump_changes_no_record_and_no_drain)
{
    struct model_store dump;
    model_store_init(&dump);
    sync_crowd();
    model_store_copy(&dump, &store);
    run(2000, active, standby);
    instance_attach(active, 0, 'c', 'z');
    instance_drain(active, 'x');
    settle();
    model_store_copy(&store, &dump);
    model_store_destroy(&dump);
    restart_active();
    instance_attach(active, CROWD, 'a', 'y');
    instance_drain(active, 'y');
    run(2000, active, NULL);
    swap_roles(term + 1);
    settle_without_loss(CROWD);
    assert_string_equal(instance_describe(active, 0), "cz associated");
    assert_string_equal(instance_describe(active, CROWD), "ay null");
    assert_true(instance_drains(active, 'x'));
}

TEST(a_stream_that_began_empty_lifts_no_drain)
{
    instance_drain(active, 'x');
    sync_crowd();
    model_store_lose(&store, 0, store.count);
    restart_active();
    run(5000, active, NULL);
    run(500, standby, NULL);
    swap_roles(term + 1);
    settle_without_loss(0);
    assert_true(instance_drains(active, 'x'));
}

TEST(a_standby_that_missed_many_spells_makes_no_offer)
{
    sync_crowd();
    instance_forget(active, 0);
    for (unsigned i = 0; i < 2 * PAST_SPELLS; i++)
        restart_after(100);
    settle_without_loss(CROWD - 1);
    assert_int_equal(offer.most_octets, 0);
    assert_int_equal(records_of(standby), CROWD - 1);
}

TEST(a_table_from_before_a_release_without_versions_served_is_replaced)
{
    struct table_version before = {7, .spell = {8, HOUR}, .term = 3};
    struct table_version after = {ROOT_UNKNOWN, .spell = {9, SECOND}, .term = 6,
                                  .unversioned_term = 5};
    assert_true(version_continues(&after, &before));
    before.term = 7;
    assert_false(version_continues(&after, &before));
}

/* As one that has loaded its table from the disk, and has yet to read Redis. */
static void read_from_the_start(struct instance *instance)
{
    replication_end(&instance->replication);
    replication_init(&instance->replication, &instance->host, &store.calls, &offer.calls, roll(99));
    instance_follow(instance);
}

TEST(an_old_dump_is_not_laid_over_a_later_table)
{
    struct model_store dump;
    model_store_init(&dump);
    sync_crowd();
    model_store_copy(&dump, &store);
    instance_attach(active, 0, 'c', 'z');
    instance_forget(active, 1);
    run(100, active, standby);
    model_store_copy(&store, &dump);
    model_store_destroy(&dump);
    read_from_the_start(standby);
    run(500, standby, NULL);
    assert_false(standby->progress->status.loading);
    swap_roles(term + 1);
    run(500, active, NULL);
    assert_same_tables(active, standby, CROWD);
}

TEST(a_later_stream_replaces_an_earlier_table)
{
    sync_crowd();
    instance_attach(active, 0, 'c', 'z');
    instance_forget(active, 1);
    run(100, active, NULL);
    read_from_the_start(standby);
    run(500, standby, NULL);
    assert_same_tables(active, standby, CROWD);
}

TEST(a_store_is_loaded_until_it_is_three_days_old)
{
    sync_crowd();
    static const int hours[] = {0, 71, 73};
    for (size_t i = 0; i < COUNT_OF(hours); i++) {
        restart_standby(plans[1]);
        standby->calendar_ahead = hours[i] * HOUR;
        run(500, standby, NULL);
        assert_int_equal(records_of(standby), hours[i] < 72 ? CROWD : 0);
    }
    expect_agreement(); /* an active that lives outweighs a clock that is wrong */
}

TEST(another_networks_stream_is_neither_loaded_nor_answered)
{
    sync_crowd();
    restart_standby(plans[1]);
    archive_free(&store.receipt);
    standby->version.network = (struct network_name){"itu-2-2"};
    run(1000, active, standby);
    assert_int_equal(records_of(standby), 0);
    assert_int_equal(store.receipt.length + offer.most_octets, 0);
    assert_non_null(strstr(standby->progress->status.problem, "of network itu-2-1"));
}

TEST(a_store_that_is_starting_is_waited_for_but_not_for_ever)
{
    sync_crowd();
    store.down = store.is_starting = true;
    read_from_the_start(standby);
    run(100, standby, NULL);
    assert_false(standby->progress->status.loading); /* it has a table to serve with */
    restart_standby(plans[1]);
    run(29000, standby, NULL);
    assert_true(standby->progress->status.loading);
    assert_true(standby->progress->status.waits > 100);
    run(2000, standby, NULL);
    assert_false(standby->progress->status.loading);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STREAM_TEST(an_active_that_began_empty_is_given_the_standbys_table),
        STREAM_TEST(an_active_from_an_old_dump_is_given_what_came_later),
        STREAM_TEST(what_the_loser_of_a_split_has_learnt_is_merged),
        STREAM_TEST(an_ordinary_change_of_roles_brings_no_offer),
        STREAM_TEST(an_offer_that_is_lost_is_made_again),
        STREAM_TEST(a_stream_that_began_empty_is_merged_by_whoever_serves_next),
        STREAM_TEST(an_old_table_only_fills_the_gaps_of_one_that_began_empty_after_it),
        STREAM_TEST(time_served_from_an_old_dump_does_not_pass_for_the_later_table),
        STREAM_TEST(a_loser_from_an_old_dump_changes_no_record_and_no_drain),
        STREAM_TEST(a_stream_that_began_empty_lifts_no_drain),
        STREAM_TEST(a_standby_that_missed_many_spells_makes_no_offer),
        STREAM_TEST(a_table_from_before_a_release_without_versions_served_is_replaced),
        STREAM_TEST(an_old_dump_is_not_laid_over_a_later_table),
        STREAM_TEST(a_later_stream_replaces_an_earlier_table),
        STREAM_TEST(a_store_is_loaded_until_it_is_three_days_old),
        STREAM_TEST(another_networks_stream_is_neither_loaded_nor_answered),
        STREAM_TEST(a_store_that_is_starting_is_waited_for_but_not_for_ever),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
