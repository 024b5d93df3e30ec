#include "tests/unit/sctp/script.h"

/* Whether the address that follows `parameter` is read, and whether `parameter` is reported. */
static void check_unknown(const char *parameter, bool skipped, bool reported)
{
    script.tag = 0;
    script.source_port++;
    peer_sends("[0100 " OFFER " [%s 'odd'] " SECOND_ADDRESS "]", PEER_TAG, parameter);
    assert_output("INIT-ACK");
    assert_int_equal(strstr(last_value(), "00076f6464") != NULL, reported);
    script.tag = script.offered_tag;
    peer_sends("[0a00 %s]", script.cookie);
    node_output();
    assert_int_equal(script.node.association->tcb.path_count, skipped ? 2 : 1);
}

SCRIPT(an_unknown_parameter_is_handled_by_its_top_bits)
{
    check_unknown("3f00", false, false);
    check_unknown("7f00", false, true);
    check_unknown("bf00", true, false);
    check_unknown("ff00", true, true);
}

SCRIPT(no_number_of_unknown_parameters_makes_the_answer_long)
{
    script.node.listener.addresses = address_list("10.0.0.2 2001:db8::1 2001:db8::2 2001:db8::3");
    char parameters[8000] = "";
    for (int i = 0; i < 100; i++)
        append_text(parameters, sizeof parameters, "[ff00 '%025d']", i);
    peer_sends("[0100 " OFFER " %s]", PEER_TAG, parameters);
    assert_output("INIT-ACK");
    assert_in_range(script.last->length, 400, 548);
}

SCRIPT(wrong_lengths_and_a_tiny_window_are_faults)
{
    peer_sends("[0100 " OFFER " [0005 0a00]]", PEER_TAG);
    peer_sends("[0100 " OFFER " [0006 0a000001]]", PEER_TAG);
    peer_sends("[0100 " OFFER " 8000 0020]", PEER_TAG);
    peer_sends("[0100 11223344 000005db 0001 0001 00000001]");
    assert_output("ABORT:13 ABORT:13 ABORT:13 ABORT:7");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPTED(an_unknown_parameter_is_handled_by_its_top_bits),
        SCRIPTED(no_number_of_unknown_parameters_makes_the_answer_long),
        SCRIPTED(wrong_lengths_and_a_tiny_window_are_faults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
