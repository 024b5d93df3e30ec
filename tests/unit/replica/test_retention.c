/* What the stream holds, and how long it gets. */
#include "tests/unit/replica/scene.h"

#define MANY 90000
#define TABLE (16 * MANY)

static void fill(void)
{
    attach_crowd(active, MANY);
    run(1000, active, NULL);
}

static void send_half_a_table(void)
{
    uint64_t octets = active->progress->status.octets;
    while (active->progress->status.octets < octets + TABLE / 2)
        run(1, active, NULL);
}

static void expect_whole_table_in_store(void)
{
    restart_standby(plans[1]);
    do
        run(100, standby, NULL);
    while (standby->progress->status.loading);
    assert_same_tables(active, standby, MANY);
    assert_true(standby->version.spell.served > 0);
}

TEST(repairs_that_a_crash_cuts_short_do_not_pile_up)
{
    fill();
    for (unsigned i = 0; i < 12; i++) {
        instance_stop(active);
        active = instance_start(&store.calls, &offer.calls, plans[i % 2]);
        do
            run(100, active, NULL);
        while (active->progress->status.loading);
        assert_int_equal(subscribers_records(active->subscribers), MANY);
        instance_lead(active, ++term);
        send_half_a_table();
    }
    assert_in_range(store.most_octets, TABLE, 3 * TABLE);
    expect_whole_table_in_store();
}

TEST(repairs_that_a_broken_connection_cuts_short_do_not_pile_up)
{
    fill();
    for (unsigned i = 0; i < 12; i++) {
        store.down = true;
        run(150, active, NULL);
        store.down = false;
        send_half_a_table();
    }
    assert_in_range(store.most_octets, TABLE, 3 * TABLE);
    expect_whole_table_in_store();
}

static void send_marker(enum marker_kind kind)
{
    struct journal *journal = &active->lines[0].outlets[0].journal;
    assert_true(journal_put(journal, marker_pack((struct journal_marker){kind, 0})));
    run(50, active, NULL);
}

TEST(a_snapshot_that_lacks_a_batch_does_not_stand_for_the_one_before)
{
    attach_crowd(active, CROWD);
    settle();
    uint64_t before = active->progress->position.sequence;
    send_marker(MARKER_BEGIN);
    instance_detach(active, 0);
    run(50, active, NULL);
    size_t middle = store.count - 1;
    instance_drain(active, 'x'); /* for a key batch, as at the start of a segment */
    send_marker(MARKER_END);
    model_store_lose(&store, middle, 1);
    restart_standby(plans[1]);
    run(100, standby, NULL);
    assert_in_range(standby->progress->retention->kept[0].sequence, 1, before);
}

TEST(a_full_store_gives_up_what_it_kept_for_a_standby_that_stalls)
{
    settle();
    store.room = 2 << 20;
    while (active->progress->status.octets < 8 << 20) {
        traffic(active, 1000);
        run(5, active, NULL);
        assert_true(instance_now < 1000 * SECOND);
    }
    assert_true(active->progress->status.repairs > 0);
    expect_agreement();
}

TEST(a_store_that_others_have_filled_keeps_the_table)
{
    fill();
    store.room = 1;
    run(5000, active, NULL);
    expect_whole_table_in_store();
}

TEST(a_store_that_cannot_keep_the_table_is_not_sent_it_without_end)
{
    fill();
    for (int evicts = 0; evicts < 2; evicts++) {
        model_store_lose(&store, 0, store.count);
        store.room = TABLE / 2;
        store.evicts = evicts;
        uint64_t octets = active->progress->status.octets;
        run(60000, active, NULL);
        assert_in_range(active->progress->status.octets - octets, 1, 12 * TABLE);
        assert_non_null(strstr(active->progress->status.problem, evicts ? "noeviction" : "cannot"));
        store.room = 0;
        settle();
        assert_same_tables(active, standby, MANY);
        assert_string_equal(active->progress->status.problem, "");
    }
}

static bool store_has(unsigned subscriber)
{
    uint64_t coded = htole64(instance_imsi(subscriber));
    for (size_t i = 0; i < store.count; i++)
        if (memmem(store.batches[i].octets.octets, store.batches[i].octets.length, &coded, 8))
            return true;
    return false;
}

TEST(a_subscriber_that_is_forgotten_leaves_the_store)
{
    fill();
    settle();
    for (unsigned subscriber = 7; subscriber < 9; subscriber++) {
        assert_true(store_has(subscriber));
        instance_forget(active, subscriber);
        run(13000, active, standby);
        assert_false(store_has(subscriber));
    }
    uint64_t octets = active->progress->status.octets;
    run(30000, active, standby);
    assert_in_range(active->progress->status.octets - octets, 1, TABLE / 10);
    assert_int_equal(active->progress->status.repairs, 0);
    expect_whole_table_in_store();
}

static struct batch newest_batch(void)
{
    struct batch batch;
    assert_true(batch_open(&batch, archive_reader(&store.batches[store.count - 1].octets),
                           &(struct error){0}));
    return batch;
}

static void reset_and_send(char sgsn, char vlr)
{
    instance_reset(active, sgsn, vlr);
    for (uint64_t batches = active->progress->status.batches;
         active->progress->status.batches == batches;)
        run(1, active, NULL);
}

TEST(a_reset_sends_only_the_pair_that_it_changes)
{
    attach_crowd(active, CROWD);
    run(500, active, standby);
    size_t first = 0;
    for (unsigned pair = 0; pair < 8; pair++) {
        reset_and_send("abc"[pair % 3], "xyz"[pair / 3]);
        struct batch batch = newest_batch();
        assert_false(batch.is_key);
        first = first ?: reader_left(&batch.changes);
        assert_int_equal(reader_left(&batch.changes), first);
    }
    expect_agreement();
    assert_int_equal(instance_of_pair(standby, 'a', 'x'), 0);
    assert_int_not_equal(instance_of_pair(standby, 'c', 'z'), 0);
}

TEST(a_standby_that_skips_changes_is_sent_the_whole_state)
{
    run(500, active, standby);
    reset_and_send('b', 'y');
    uint64_t batches = active->progress->status.batches;
    receipt_write(&store.receipt, &(struct receipt){1, 1, HOLDS_ALL, .reads_changes = false});
    while (!newest_batch().is_key) {
        run(1, active, NULL);
        assert_true(active->progress->status.batches < batches + 4);
    }
    run(500, active, NULL);
    reset_and_send('a', 'x');
    assert_true(newest_batch().is_key);
}

TEST(a_drain_is_stored_with_the_whole_state)
{
    run(500, active, standby);
    instance_drain(active, 'x');
    reset_and_send('a', 'x');
    assert_true(newest_batch().is_key);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STREAM_TEST(repairs_that_a_crash_cuts_short_do_not_pile_up),
        STREAM_TEST(repairs_that_a_broken_connection_cuts_short_do_not_pile_up),
        STREAM_TEST(a_snapshot_that_lacks_a_batch_does_not_stand_for_the_one_before),
        STREAM_TEST(a_full_store_gives_up_what_it_kept_for_a_standby_that_stalls),
        STREAM_TEST(a_store_that_others_have_filled_keeps_the_table),
        STREAM_TEST(a_store_that_cannot_keep_the_table_is_not_sent_it_without_end),
        STREAM_TEST(a_subscriber_that_is_forgotten_leaves_the_store),
        STREAM_TEST(a_reset_sends_only_the_pair_that_it_changes),
        STREAM_TEST(a_standby_that_skips_changes_is_sent_the_whole_state),
        STREAM_TEST(a_drain_is_stored_with_the_whole_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
