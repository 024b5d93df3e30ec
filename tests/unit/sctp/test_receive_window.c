#include "dataplane/sctp/receive_window.h"

#include "tests/unit/sctp/script.h"

#define WHOLE SCTP_FLAG_WHOLE

static uint32_t advertised(void)
{
    return load_be32(script.last->octets + SCTP_COMMON_HEADER_SIZE + 8);
}

static void connect_and_send_first(void)
{
    peer_connects("");
    peer_sends_data(1, WHOLE, 0, 0, "first");
    assert_output("SACK:1");
    assert_events("0:first");
}

SCRIPT(a_lone_packet_is_acknowledged_after_the_delay_unless_it_asks)
{
    connect_and_send_first();
    peer_sends_data(2, WHOLE, 1, 0, "a");
    time_passes(19);
    assert_output("");
    time_passes(3);
    assert_output("SACK:2");
    peer_sends_data(3, WHOLE | SCTP_FLAG_IMMEDIATE, 1, 1, "b");
    assert_output("SACK:3");
}

SCRIPT(a_burst_gets_one_sack_which_rides_with_data)
{
    connect_and_send_first();
    for (uint16_t i = 0; i < 10; i++)
        peer_sends_data(2 + i, WHOLE, 1, i, "a");
    assert_output("SACK:11");
    peer_sends_data(12, WHOLE, 1, 10, "a");
    node_sends(2, 10);
    time_passes(100);
    assert_output("SACK:12+DATA:1-2");
}

SCRIPT(each_packet_around_a_gap_and_each_duplicate_is_reported_at_once)
{
    connect_and_send_first();
    peer_sends_data(3, WHOLE, 1, 1, "b");
    peer_sends_data(4, WHOLE, 1, 2, "c");
    peer_sends_data(6, WHOLE, 1, 4, "e");
    peer_sends_data(4, WHOLE, 1, 2, "c");
    assert_output("SACK:1,3-3 SACK:1,3-4 SACK:1,3-4,6-6 SACK:1,3-4,6-6,dup4");
    assert_int_equal(advertised(), SCTP_RECEIVE_WINDOW - 3);
    peer_sends_data(2, WHOLE, 1, 0, "a");
    peer_sends_data(5, WHOLE, 1, 3, "d");
    peer_sends_data(1, WHOLE, 0, 0, "first");
    assert_output("SACK:4,6-6 SACK:6 SACK:6,dup1");
    assert_events("1:a 1:b 1:c 1:d 1:e");
}

SCRIPT(data_on_an_unknown_stream_is_acknowledged_reported_and_dropped)
{
    connect_and_send_first();
    peer_sends_data(2, WHOLE, 10, 0, "a");
    assert_output("ERROR:1 SACK:2");
    assert_events("");
}

SCRIPT(a_chunk_without_data_ends_the_association)
{
    connect_and_send_first();
    peer_sends_data(2, WHOLE, 1, 0, "");
    assert_output("ABORT:9");
    assert_string_equal(last_value(), "00090008ffffffff");
    assert_events("down:0 (the peer sent a malformed DATA chunk)");
}

SCRIPT(a_paused_link_closes_its_window_and_announces_when_it_opens)
{
    connect_and_send_first();
    sctp_pause(script.node.endpoint, 0, true);
    for (uint16_t i = 0; i < 512; i++)
        peer_sends_filler(2 + i, WHOLE, i, 1024);
    assert_output("SACK:513");
    assert_int_equal(advertised(), 0);
    peer_sends_filler(514, WHOLE, 512, 1);
    assert_output("SACK:513");
    time_passes(0);
    assert_true(sctp_deadline(script.node.endpoint) > test_now);

    sctp_pause(script.node.endpoint, 0, false);
    script.node.room = 8;
    time_passes(0);
    peer_sends_filler(514, WHOLE, 512, 1);
    assert_output("SACK:513");
    assert_int_equal(advertised(), 0);
    script.node.room = 120;
    time_passes(0);
    assert_output("SACK:513");
    assert_int_equal(advertised(), 128 * 1024);
}

SCRIPT(a_window_full_of_later_chunks_still_takes_the_missing_one)
{
    connect_and_send_first();
    for (uint16_t i = 1; i <= 600; i++)
        peer_sends_filler(2 + i, WHOLE, i, 1024);
    assert_counted(SCTP_WINDOW_DROPS, 88);
    node_output();
    peer_sends_filler(2, WHOLE, 0, 1024);
    assert_output("SACK:514");
    assert_int_equal(advertised(), SCTP_RECEIVE_WINDOW);
}

SCRIPT(filling_gaps_backwards_cannot_exceed_twice_the_window)
{
    connect_and_send_first();
    peer_sends_filler(2 + SCTP_TSN_SPAN, WHOLE, 9, 1);
    assert_output("SACK:1");
    for (uint32_t tsn = 1 + SCTP_TSN_SPAN; tsn > SCTP_TSN_SPAN - 200; tsn -= 2)
        peer_sends_filler(tsn, 0, 9, 60000);
    assert_in_range(script.node.association->inbox.bytes, SCTP_RECEIVE_WINDOW,
                    2 * SCTP_RECEIVE_WINDOW + 60000);
}

SCRIPT(tiny_messages_close_the_window_by_their_number)
{
    connect_and_send_first();
    sctp_pause(script.node.endpoint, 0, true);
    for (uint16_t i = 0; i <= 32768; i++)
        peer_sends_data(2 + i, WHOLE, 1, i, "x");
    assert_output("SACK:32769");
    assert_int_equal(advertised(), 0);
}

SCRIPT(a_sack_with_many_gaps_stays_within_the_mtu)
{
    connect_and_send_first();
    for (uint16_t i = 1; i <= 400; i++) {
        peer_sends_data(1 + 2 * i, WHOLE, 1, 2 * i, "x");
        node_output();
    }
    assert_int_equal(script.last->length, 1480);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPTED(a_lone_packet_is_acknowledged_after_the_delay_unless_it_asks),
        SCRIPTED(a_burst_gets_one_sack_which_rides_with_data),
        SCRIPTED(each_packet_around_a_gap_and_each_duplicate_is_reported_at_once),
        SCRIPTED(data_on_an_unknown_stream_is_acknowledged_reported_and_dropped),
        SCRIPTED(a_chunk_without_data_ends_the_association),
        SCRIPTED(a_paused_link_closes_its_window_and_announces_when_it_opens),
        SCRIPTED(a_window_full_of_later_chunks_still_takes_the_missing_one),
        SCRIPTED(filling_gaps_backwards_cannot_exceed_twice_the_window),
        SCRIPTED(tiny_messages_close_the_window_by_their_number),
        SCRIPTED(a_sack_with_many_gaps_stays_within_the_mtu),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
