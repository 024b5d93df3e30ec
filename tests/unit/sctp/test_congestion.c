#include "dataplane/sctp/congestion.h"

#include "tests/unit/unit.h"

#define PACKET 1000

TEST(the_first_window_depends_on_the_packet_size_and_the_family)
{
    const uint32_t cases[][3] = {
        {1468, true, 4404}, {1448, false, 4344}, {544, true, 2176}, {8968, true, 17936}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sctp_congestion congestion;
        sctp_congestion_start(&congestion, cases[i][0], cases[i][1]);
        assert_int_equal(congestion.window, cases[i][2]);
        assert_true(sctp_congestion_allows(&congestion, cases[i][2] - 1));
        assert_false(sctp_congestion_allows(&congestion, cases[i][2]));
    }
}

TEST(slow_start_needs_a_full_window_and_no_fast_recovery)
{
    struct sctp_congestion congestion = {.window = 4000, .threshold = 50000};
    sctp_congestion_acknowledged(&congestion, PACKET, 3999, 3000, false);
    sctp_congestion_acknowledged(&congestion, PACKET, 4000, 3000, true);
    assert_int_equal(congestion.window, 4000);
    sctp_congestion_acknowledged(&congestion, PACKET, 4000, 100, false);
    assert_int_equal(congestion.window, 4100);
    sctp_congestion_acknowledged(&congestion, PACKET, 4100, 4100, false);
    assert_int_equal(congestion.window, 6100);
}

TEST(congestion_avoidance_adds_a_packet_for_each_window)
{
    struct sctp_congestion congestion = {.window = 10000, .threshold = 5000};
    for (int i = 0; i < 9; i++)
        sctp_congestion_acknowledged(&congestion, PACKET, 10000, PACKET, false);
    assert_int_equal(congestion.window, 10000);
    sctp_congestion_acknowledged(&congestion, PACKET, 10000, PACKET, false);
    assert_int_equal(congestion.window, 11000);
    for (int i = 0; i < 50; i++)
        sctp_congestion_acknowledged(&congestion, PACKET, 5000, PACKET, false);
    assert_int_equal(congestion.window, 11000);
    assert_int_equal(congestion.partial_bytes_acked, 11000);
}

TEST(a_loss_halves_the_window_and_a_timeout_leaves_one_packet)
{
    struct sctp_congestion congestion = {.window = 12000, .threshold = 50000};
    sctp_congestion_lost(&congestion, PACKET);
    assert_true(congestion.window == 6000 && congestion.threshold == 6000);
    sctp_congestion_timed_out(&congestion, PACKET);
    assert_true(congestion.window == PACKET && congestion.threshold == 4000);
    assert_true(sctp_congestion_allows(&congestion, 0));
    assert_false(sctp_congestion_allows(&congestion, 20));
    sctp_congestion_acknowledged(&congestion, PACKET, 20, 20, false);
    assert_true(sctp_congestion_allows(&congestion, 20));
}

TEST(an_idle_window_halves_down_to_four_packets)
{
    struct sctp_congestion congestion = {.window = 64000, .threshold = 8000};
    sctp_congestion_idled(&congestion, PACKET, 2);
    assert_true(congestion.window == 16000 && congestion.threshold == 64000);
    sctp_congestion_idled(&congestion, PACKET, UINT64_MAX);
    assert_true(congestion.window == 4000 && congestion.threshold == 64000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_window_depends_on_the_packet_size_and_the_family),
        cmocka_unit_test(slow_start_needs_a_full_window_and_no_fast_recovery),
        cmocka_unit_test(congestion_avoidance_adds_a_packet_for_each_window),
        cmocka_unit_test(a_loss_halves_the_window_and_a_timeout_leaves_one_packet),
        cmocka_unit_test(an_idle_window_halves_down_to_four_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
