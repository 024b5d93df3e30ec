#include "dataplane/sctp/reorder.h"

#include "tests/unit/unit.h"

static struct sctp_reorder reorder;

TEST(gap_blocks_describe_exactly_what_is_present)
{
    for (uint64_t seed = 0; seed < 50; seed++) {
        static bool present[SCTP_TSN_SPAN + 2];
        static uint8_t blocks[2 * SCTP_TSN_SPAN];
        uint32_t cumulative = UINT32_MAX - mix64(seed) % SCTP_TSN_SPAN;
        sctp_reorder_start(&reorder);
        for (uint32_t offset = SCTP_TSN_SPAN; offset >= 2; offset--) {
            present[offset] = mix64(seed << 32 | offset >> seed % 9) % 3 != 0;
            if (present[offset])
                sctp_reorder_put(&reorder, cumulative + offset, NULL);
        }
        struct writer sack = writer_over(blocks, sizeof blocks);
        size_t count = sctp_reorder_write_gaps(&reorder, cumulative, &sack), covered = 0;
        for (size_t i = 0; i < count; i++) {
            uint16_t first = load_be16(blocks + 4 * i), last = load_be16(blocks + 4 * i + 2);
            assert_false(present[first - 1] || present[last + 1]);
            for (; first <= last; first++, covered++)
                assert_true(present[first]);
        }
        assert_int_equal(covered, reorder.count);
    }
}

TEST(the_lowest_gaps_are_reported_when_room_is_short)
{
    struct sctp_held chunk;
    uint8_t blocks[10];
    sctp_reorder_start(&reorder);
    for (uint32_t tsn = 2; tsn < 100; tsn += 2)
        sctp_reorder_put(&reorder, tsn, &chunk);
    assert_ptr_equal(sctp_reorder_take(&reorder, 4), &chunk);
    struct writer sack = writer_over(blocks, sizeof blocks);
    assert_int_equal(sctp_reorder_write_gaps(&reorder, 0, &sack), 2);
    assert_memory_equal(blocks, "\0\2\0\2\0\6\0\6", 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gap_blocks_describe_exactly_what_is_present),
        cmocka_unit_test(the_lowest_gaps_are_reported_when_room_is_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
