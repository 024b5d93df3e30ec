#include "tests/unit/sctp/script.h"

static void peer_sends_shutdown(uint32_t tsn)
{
    peer_sends("[0700 %08x]", script.first_tsn - 1 + tsn);
}

static void connect_and_shut_down(void)
{
    peer_connects("");
    sctp_shut_down(script.node.endpoint, test_now);
    assert_output("SHUTDOWN:0");
}

SCRIPT(our_shutdown_waits_for_what_was_queued_and_returns_what_came_later)
{
    peer_connects("");
    node_sends(2, 10);
    sctp_shut_down(script.node.endpoint, test_now);
    node_sends(1, 4);
    assert_output("DATA:1-2!");
    peer_sends_sack(1, OPEN_WINDOW, "");
    assert_output("");
    peer_sends_sack(2, OPEN_WINDOW, "");
    assert_output("SHUTDOWN:0");
    peer_sends("[0800]");
    assert_output("SHUTDOWN-COMPLETE");
    assert_events("unsent:mmmm down:0 (shut down)");
}

SCRIPT(data_is_still_taken_and_answered_with_shutdown)
{
    connect_and_shut_down();
    peer_sends_data(2, SCTP_FLAG_WHOLE, 1, 1, "b");
    peer_sends_data(1, SCTP_FLAG_WHOLE, 1, 0, "a");
    assert_output("SHUTDOWN:0 SACK:0,2-2 SHUTDOWN:2 SACK:2");
    assert_events("1:a 1:b");
}

SCRIPT(the_shutdown_of_the_peer_waits_for_our_data)
{
    peer_connects("");
    node_sends(2, 1000);
    assert_output("DATA:1 DATA:2");
    peer_sends_shutdown(1);
    peer_sends("[0e00]");
    time_passes(310);
    assert_output("DATA:2!");
    peer_sends_shutdown(2);
    time_passes(610);
    assert_output("SHUTDOWN-ACK SHUTDOWN-ACK");
    script.tag = PEER_TAG;
    peer_sends("[0e01]");
    assert_events("down:0 (the peer shut the association down)");
}

SCRIPT(crossing_shutdowns_both_complete)
{
    connect_and_shut_down();
    peer_sends_shutdown(0);
    peer_sends("[0800]");
    assert_output("SHUTDOWN-ACK SHUTDOWN-COMPLETE");
    assert_events("down:0 (shut down)");
}

SCRIPT(an_unanswered_shutdown_is_repeated_and_then_aborted)
{
    connect_and_shut_down();
    time_passes(5010);
    assert_output("SHUTDOWN:0 SHUTDOWN:0 SHUTDOWN:0 SHUTDOWN:0 SHUTDOWN:0 ABORT");
    assert_events("down:0 (the peer did not finish the shutdown)");
}

SCRIPT(an_endpoint_that_shuts_down_starts_nothing_new)
{
    node_dials();
    sctp_shut_down(script.node.endpoint, test_now);
    sctp_connect(script.node.endpoint, 0, DIALLING_PORT, test_now);
    assert_events("failed (shutting down) failed (shutting down)");
    script.node.link.dials = false;
    script.tag = 0;
    peer_sends("[0100 " OFFER "]", PEER_TAG);
    assert_output("ABORT");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPTED(our_shutdown_waits_for_what_was_queued_and_returns_what_came_later),
        SCRIPTED(data_is_still_taken_and_answered_with_shutdown),
        SCRIPTED(the_shutdown_of_the_peer_waits_for_our_data),
        SCRIPTED(crossing_shutdowns_both_complete),
        SCRIPTED(an_unanswered_shutdown_is_repeated_and_then_aborted),
        SCRIPTED(an_endpoint_that_shuts_down_starts_nothing_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
