#include "tests/unit/sctp/script.h"

#define WHOLE SCTP_FLAG_WHOLE
#define BEGIN SCTP_FLAG_BEGIN
#define END SCTP_FLAG_END
#define UNORDERED SCTP_FLAG_UNORDERED
#define MALFORMED "down:0 (the peer sent a malformed DATA chunk)"

SCRIPT(the_usual_message_is_not_copied)
{
    peer_connects("");
    peer_sends_data(1, WHOLE, 1, 0, "a");
    assert_events("1:a");
    assert_null(script.node.endpoint->store.pools[0].slabs);
}

SCRIPT(a_gap_holds_up_only_its_own_stream)
{
    peer_connects("");
    peer_sends_data(2, WHOLE, 1, 1, "b");
    peer_sends_data(3, WHOLE, 2, 0, "other");
    peer_sends_data(4, WHOLE | UNORDERED, 1, 77, "any");
    assert_events("2:other 1:any");
    peer_sends_data(1, WHOLE, 1, 0, "a");
    peer_sends_data(3, WHOLE, 2, 0, "other");
    peer_sends_data(5, WHOLE, 1, 2, "c");
    assert_events("1:a 1:b 1:c");
}

SCRIPT(stream_order_wins_over_tsn_order)
{
    peer_connects("");
    peer_sends_data(1, WHOLE, 1, 2, "c");
    peer_sends_data(2, WHOLE, 1, 1, "b");
    peer_sends_data(3, WHOLE, 1, 0, "a");
    assert_events("1:a 1:b 1:c");
    peer_sends_data(4, WHOLE, 1, 2, "c");
    assert_events(MALFORMED);
}

SCRIPT(only_a_few_messages_may_run_ahead_of_their_stream)
{
    peer_connects("");
    for (uint16_t i = 1; i <= 16; i++)
        peer_sends_data(i, WHOLE, 1, i, "x");
    assert_null(strstr(node_events(&script.node), MALFORMED));
    peer_sends_data(17, WHOLE, 1, 17, "x");
    assert_non_null(strstr(node_events(&script.node), MALFORMED));
}

SCRIPT(fragments_are_joined_in_any_order_of_arrival)
{
    peer_connects("");
    peer_sends_data(3, END, 1, 0, "ef");
    peer_sends_data(5, END | UNORDERED, 2, 8, "z");
    peer_sends_data(1, BEGIN, 1, 0, "ab");
    peer_sends_data(4, BEGIN | UNORDERED, 2, 9, "xy");
    peer_sends_data(2, 0, 1, 0, "cd");
    assert_events("1:abcdef 2:xyz");
    assert_memory_equal(script.node.last_message, "xyz", 3);
}

SCRIPT(a_message_that_is_too_long_costs_only_itself)
{
    peer_connects("");
    for (uint16_t extra = 0; extra <= 1; extra++) {
        peer_sends_filler(1 + 2 * extra, BEGIN, extra, 40000);
        peer_sends_filler(2 + 2 * extra, END, extra, TRANSPORT_MESSAGE_MAX - 40000 + extra);
    }
    peer_sends_data(5, WHOLE, 1, 2, "next");
    assert_events("1:[65536] 1:next");
    assert_counted(SCTP_TOO_LONG, 1);
}

SCRIPT(fragments_that_do_not_belong_together_end_the_association)
{
    const struct {
        uint8_t first, second;
        uint16_t stream, ssn;
    } cases[] = {{BEGIN, BEGIN, 1, 0},           {BEGIN, END, 2, 0},   {BEGIN, END, 1, 1},
                 {BEGIN, END | UNORDERED, 1, 0}, {BEGIN, WHOLE, 1, 1}, {END, END, 1, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        peer_connects("");
        peer_sends_data(2, cases[i].second, cases[i].stream, cases[i].ssn, "b");
        peer_sends_data(1, cases[i].first, 1, 0, "a");
        assert_output("SACK:0,2-2 ABORT:13");
        assert_non_null(strstr(node_events(&script.node), MALFORMED));
    }
}

SCRIPT(refused_messages_are_offered_again_in_order)
{
    peer_connects("");
    script.node.room = 1;
    peer_sends_data(1, WHOLE, 1, 0, "a");
    peer_sends_data(2, WHOLE, 1, 1, "b");
    script.node.room = 1;
    peer_sends_data(3, WHOLE, 2, 0, "c");
    assert_output("SACK:3");
    assert_int_equal(sctp_deadline(script.node.endpoint), 0);
    time_passes(0);
    assert_events("1:a 1:b");
    script.node.room = 1;
    time_passes(0);
    assert_events("2:c");
}

SCRIPT(an_ending_association_hands_back_every_whole_message)
{
    peer_connects("");
    sctp_pause(script.node.endpoint, 0, true);
    peer_sends_data(1, WHOLE, 1, 0, "a");
    peer_sends_data(2, BEGIN, 1, 1, "torn");
    peer_sends_data(4, END, 1, 1, "torn");
    peer_sends_data(5, BEGIN, 1, 2, "b");
    peer_sends_data(6, END, 1, 2, "c");
    peer_sends_data(8, WHOLE, 1, 4, "d");
    peer_sends("[0600]");
    assert_events("undelivered:a undelivered:bc undelivered:d "
                  "down:0 (the peer aborted the association)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPTED(the_usual_message_is_not_copied),
        SCRIPTED(a_gap_holds_up_only_its_own_stream),
        SCRIPTED(stream_order_wins_over_tsn_order),
        SCRIPTED(only_a_few_messages_may_run_ahead_of_their_stream),
        SCRIPTED(fragments_are_joined_in_any_order_of_arrival),
        SCRIPTED(a_message_that_is_too_long_costs_only_itself),
        SCRIPTED(fragments_that_do_not_belong_together_end_the_association),
        SCRIPTED(refused_messages_are_offered_again_in_order),
        SCRIPTED(an_ending_association_hands_back_every_whole_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
