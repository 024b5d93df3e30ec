#include "gateway/subscriber/partitions.h"
#include "tests/unit/subscriber/rig.h"

static void import(gsgw_digits imsi)
{
    struct hint hint = {.imsi = imsi, .sgsn = SGSN1, .vlr = VLR2};
    assert_int_equal(partitions_import(share_of(imsi), rig.view, &hint), IMPORT_ADDED);
}

static void let_keep_up(void)
{
    for (unsigned i = 0; i < 100; i++)
        let_pass(MILLISECOND);
}

TEST(tables_shrink_when_their_records_go)
{
    enum {
        ALL = 3000,
        KEPT = 600
    };
    static gsgw_digits imsis[ALL];
    for (unsigned n = 0, count = 0; count < ALL; n++) {
        imsis[count] = imsi_with(100, 0) ^ (gsgw_digits)n << 8;
        if (partition_of(mix64(imsis[count])) < 2)
            import(imsis[count++]);
    }
    size_t full = rig.table_bytes;
    let_keep_up();
    assert_int_equal(rig.table_bytes, full);

    for (unsigned n = KEPT; n < ALL; n++)
        assert_true(partitions_forget(share_of(imsis[n]), rig.view, imsis[n]));
    let_keep_up();
    assert_in_range(rig.table_bytes, 1, KEPT * 64);
    assert_true(rig.table_bytes < full / 2);
    for (unsigned n = 0; n < ALL; n++)
        assert_record(imsis[n], STATE_NULL, n < KEPT ? SGSN1 : NO_NODE, n < KEPT ? VLR2 : NO_NODE);
    assert_int_equal(partitions_sweep(share_of(imsis[0]), rig.view, rig.now), NEVER);
}

TEST(memory_for_a_reset_follows_the_records_and_not_their_limit)
{
    rig_start(100000000, "");
    struct partitions *share = subscribers_share(rig.subscribers, 0);
    let_keep_up();
    assert_int_equal(share->upkeep.warm, 1000000 / 2 / 128);

    rig.subscribers->records = 2000000;
    let_pass(MILLISECOND);
    assert_in_range(share->upkeep.warm, 1000000 / 2 / 128 + 1, 1000000 / 2 / 128 + 64);
    attach(SGSN1, POOL, imsi_with(100, 0));
    request(SGSN1, POOL, imsi_with(100, 1), 1);
    let_keep_up();
    assert_int_equal(share->upkeep.warm, 2000000 / 2 / 128);
    assert_int_equal(share->pending.warm, 2 * share->upkeep.warm);
    assert_record(imsi_with(100, 1), STATE_UPDATE_PENDING, SGSN1, VLR1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(tables_shrink_when_their_records_go),
        cmocka_unit_test_teardown(memory_for_a_reset_follows_the_records_and_not_their_limit,
                                  rig_tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
