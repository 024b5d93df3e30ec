#include "tests/unit/sctp/script.h"

static void connect_with_heartbeats(void)
{
    script.node.link.sctp.heartbeat_interval = SECOND;
    peer_connects("");
}

SCRIPT(a_heartbeat_is_echoed_unchanged_to_its_sender)
{
    peer_connects(SECOND_ADDRESS);
    peer_uses(1);
    peer_sends("[0400 [0001 'odd'] [8123 'x']]");
    assert_output("HEARTBEAT-ACK@1");
    assert_string_equal(last_value(), "000100076f6464008123000578");
}

SCRIPT(an_idle_path_is_probed_and_measured)
{
    connect_with_heartbeats();
    for (int beat = 0; beat < 20; beat++) {
        unsigned waited = 0;
        for (; !*node_output(); waited++)
            time_passes(1);
        assert_in_range(waited, 1150, 1752);
        time_passes(40);
        peer_answers_heartbeat();
    }
    assert_in_range(script.node.association->tcb.paths[0].round_trip, 40 * MILLISECOND,
                    41 * MILLISECOND);
    assert_counted(SCTP_HEARTBEATS_MISSED, 0);
}

SCRIPT(a_busy_path_gets_no_heartbeats)
{
    connect_with_heartbeats();
    for (uint32_t tsn = 1; tsn < 50; tsn++) {
        node_sends(1, 10);
        time_passes(100);
        peer_sends_sack(tsn, OPEN_WINDOW, "");
    }
    assert_null(strstr(node_output(), "HEARTBEAT"));
}

SCRIPT(unanswered_heartbeats_end_the_association)
{
    connect_with_heartbeats();
    time_passes(30000);
    assert_counted(SCTP_HEARTBEATS_MISSED, 11);
    assert_events("down:0 (the peer stopped answering)");
}

SCRIPT(a_dead_second_path_does_not_count_against_the_association)
{
    peer_connects(SECOND_ADDRESS);
    script.node.link.sctp.association_max_retransmits = 1;
    node_sends(1, 10);
    time_passes(10);
    peer_sends_sack(1, OPEN_WINDOW, "");
    time_passes(60000);
    assert_counted(SCTP_HEARTBEATS_MISSED, 6);
    assert_events("");
}

SCRIPT(an_answer_without_the_nonce_confirms_nothing)
{
    peer_connects(SECOND_ADDRESS);
    time_passes(2);
    assert_output("HEARTBEAT HEARTBEAT@1");
    script.last->octets[SCTP_COMMON_HEADER_SIZE + 8] ^= 1;
    peer_answers_heartbeat();
    peer_sends("[0500 [0001]]");
    peer_sends("[0400]");
    assert_counted(SCTP_BAD_HEARTBEAT, 3);
    assert_int_equal(script.node.association->tcb.paths[1].state, SCTP_PATH_UNCONFIRMED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPTED(a_heartbeat_is_echoed_unchanged_to_its_sender),
        SCRIPTED(an_idle_path_is_probed_and_measured),
        SCRIPTED(a_busy_path_gets_no_heartbeats),
        SCRIPTED(unanswered_heartbeats_end_the_association),
        SCRIPTED(a_dead_second_path_does_not_count_against_the_association),
        SCRIPTED(an_answer_without_the_nonce_confirms_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
