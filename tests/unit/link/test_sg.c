/* The gateway as SG: ASP and AS states, traffic modes, blocking and heartbeats. */
#include "tests/unit/link/traffic.h"

#define NETWORK(m3ua)                                         \
    "nodes:\n" SGSN("sgsn", 101, "links: [" LINK("s", 1) "]") \
        VLR("vlr", 201,                                       \
            "routing_context: 7, m3ua: {" m3ua "}, links: [" LINK("a", 2) ", " LINK("b", 3) "]")

enum {
    S,
    A,
    B
};

static void open_with_sgsn(const char *network)
{
    rig_open(network);
    bring_up("s");
}

static void activate(link_id link, uint32_t identifier, uint32_t mode)
{
    connect_link(link);
    SEND(link, ASPUP, IDENTIFIER(identifier));
    discard_output();
    SEND(link, ASPAC, MODE(mode), CONTEXT(7));
    EXPECT(link, ASPAC_ACK, MODE(mode), CONTEXT(7));
}

TEST(an_asp_goes_up_active_inactive_and_down)
{
    rig_open(NETWORK(""));
    assert_int_equal(state_of(A), LINK_DISCONNECTED);
    connect_link(A);
    assert_int_equal(state_of(A), LINK_ASP_DOWN);
    EXPECT_NOTHING(A);

    SEND(A, ASPUP);
    EXPECT(A, ASPUP_ACK);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_INACTIVE), CONTEXT(7));
    SEND(A, ASPAC, CONTEXT(7));
    EXPECT(A, ASPAC_ACK, CONTEXT(7));
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_ACTIVE), CONTEXT(7));
    assert_int_equal(status_of("vlr").reach, REACH_UP);

    SEND(A, ASPIA, CONTEXT(7));
    EXPECT(A, ASPIA_ACK, CONTEXT(7));
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_PENDING));
    assert_int_equal(status_of("vlr").reach, REACH_RECOVERING);
    pass_time(T_R);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_INACTIVE));
    assert_int_equal(status_of("vlr").reach, REACH_DOWN);

    SEND(A, ASPDN);
    EXPECT(A, ASPDN_ACK);
    assert_int_equal(state_of(A), LINK_ASP_DOWN);
    EXPECT_NOTHING(A);
}

TEST(repeated_requests_are_acknowledged)
{
    rig_open(NETWORK(""));
    connect_link(A);
    SEND(A, ASPDN);
    EXPECT(A, ASPDN_ACK);
    SEND(A, ASPUP);
    discard_output();
    SEND(A, ASPUP);
    EXPECT(A, ASPUP_ACK);
    SEND(A, ASPIA);
    EXPECT(A, ASPIA_ACK);
    SEND(A, ASPAC);
    discard_output();
    SEND(A, ASPAC);
    EXPECT(A, ASPAC_ACK);
    EXPECT_NOTHING(A);
    assert_int_equal(state_of(A), LINK_ASP_ACTIVE);
}

TEST(aspup_makes_an_active_asp_inactive)
{
    rig_open(NETWORK(""));
    bring_up("a");
    SEND(A, ASPUP);
    EXPECT(A, ASPUP_ACK);
    EXPECT_ERROR(A, UNEXPECTED_MESSAGE);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_PENDING));
    assert_int_equal(state_of(A), LINK_ASP_INACTIVE);
}

TEST(the_aspac_ack_waits_for_publication_and_data_waits_for_it)
{
    open_with_sgsn(NETWORK(""));
    connect_link(A);
    SEND(A, ASPUP);
    discard_output();
    rig.holds_publication = true;
    SEND(A, ASPAC);
    assert_int_equal(status_of("vlr").reach, REACH_UP);
    assert_true(DATA(S, BY_TITLE(101, 201), .serial = 5));
    assert_true(DATA(A, BY_TITLE(201, 101)));
    expect_data(S);
    links_adopt(rig.links, rig.reported, rig.reports - 1, rig.now);
    EXPECT_NOTHING(A);
    assert_int_equal(links_held(rig.links), 1);

    rig.holds_publication = false;
    settle();
    EXPECT(A, ASPAC_ACK);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_ACTIVE));
    assert_int_equal(expect_data(A).serial, 5);
    assert_int_equal(links_held(rig.links), 0);
}

TEST(a_request_behind_an_aspac_is_answered_after_it)
{
    rig_open(NETWORK(""));
    connect_link(A);
    SEND(A, ASPUP);
    discard_output();
    rig.holds_publication = true;
    SEND(A, ASPAC);
    SEND(A, ASPIA);
    EXPECT(A, ASPAC_ACK);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_AS_ACTIVE));
    EXPECT(A, ASPIA_ACK);
    rig.holds_publication = false;
    settle();
    assert_int_equal(state_of(A), LINK_ASP_INACTIVE);
}

TEST(override_moves_the_traffic_and_loses_none_in_flight)
{
    open_with_sgsn(NETWORK(""));
    activate(A, 11, GSGW_M3UA_OVERRIDE);
    activate(B, 12, GSGW_M3UA_OVERRIDE);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_ALTERNATE_ASP_ACTIVE), IDENTIFIER(12), CONTEXT(7));
    assert_int_equal(state_of(A), LINK_ASP_INACTIVE);
    for (uint32_t subscriber = 0; subscriber < 20; subscriber++) {
        DATA(S, BY_TITLE(101, 201), .subscriber = subscriber);
        expect_data(B);
    }
    assert_true(DATA(A, BY_TITLE(201, 101)));
    pass_time(T_ACK);
    discard_output();
    assert_false(DATA(A, BY_TITLE(201, 101)));
    EXPECT_ERROR(A, UNEXPECTED_MESSAGE);
}

TEST(the_first_asp_or_the_configuration_sets_the_mode)
{
    rig_open(NETWORK(""));
    activate(A, 11, GSGW_M3UA_LOADSHARE);
    connect_link(B);
    SEND(B, ASPUP);
    discard_output();
    SEND(B, ASPAC, MODE(GSGW_M3UA_OVERRIDE));
    EXPECT_ERROR(B, UNSUPPORTED_TRAFFIC_MODE);
    SEND(B, ASPAC, MODE(4));
    EXPECT_ERROR(B, UNSUPPORTED_TRAFFIC_MODE);
    rig_close(NULL);

    rig_open(NETWORK("traffic_mode: override"));
    connect_link(B);
    SEND(B, ASPUP);
    discard_output();
    SEND(B, ASPAC, MODE(GSGW_M3UA_LOADSHARE));
    EXPECT_ERROR(B, UNSUPPORTED_TRAFFIC_MODE);
    assert_int_equal(state_of(B), LINK_ASP_INACTIVE);
}

TEST(broadcast_copies_and_tags_the_first_message_for_a_newcomer)
{
    open_with_sgsn(NETWORK(""));
    activate(A, 11, GSGW_M3UA_BROADCAST);
    DATA(S, BY_TITLE(101, 201));
    assert_true(expect_data(A).m3ua.has_correlation_id);
    activate(B, 12, GSGW_M3UA_BROADCAST);
    DATA(S, BY_TITLE(101, 201));
    DATA(S, BY_TITLE(101, 201));
    struct arrival old = expect_data(A), newcomer = expect_data(B);
    assert_true(old.m3ua.has_correlation_id);
    assert_int_equal(old.m3ua.correlation_id, newcomer.m3ua.correlation_id);
    assert_false(expect_data(A).m3ua.has_correlation_id);
    assert_false(expect_data(B).m3ua.has_correlation_id);
}

TEST(a_failed_broadcast_link_hands_on_only_what_it_alone_had)
{
    open_with_sgsn(NETWORK(""));
    activate(B, 12, GSGW_M3UA_BROADCAST);
    connect_link(A);
    SEND(A, ASPUP);
    DATA(S, BY_TITLE(101, 201), .subscriber = 1, .serial = 1);
    SEND(A, ASPAC);
    DATA(S, BY_TITLE(101, 201), .subscriber = 2, .serial = 2);
    assert_int_equal(expect_data(A).serial, 2);
    disconnect_link(B);
    assert_int_equal(expect_data(A).serial, 1);
    expect_no_data(A);
}

TEST(the_others_hear_of_a_failed_asp)
{
    rig_open(NETWORK(""));
    activate(A, 11, GSGW_M3UA_OVERRIDE);
    connect_link(B);
    SEND(B, ASPUP);
    EXPECT(B, ASPUP_ACK);
    EXPECT(B, NTFY, STATUS(GSGW_M3UA_AS_ACTIVE));
    links_disconnected(rig.links, A, "test", 3, rig.now);
    EXPECT(B, NTFY, STATUS(GSGW_M3UA_ASP_FAILURE), IDENTIFIER(11));
    EXPECT(B, NTFY, STATUS(GSGW_M3UA_AS_PENDING));
    assert_int_equal(drops(DROP_IN_DOUBT), 3);
}

TEST(blocking_waits_for_the_queue_and_refuses_activation)
{
    open_with_sgsn(NETWORK(""));
    bring_up("a");
    bring_up("b");
    SEND(A, BEAT);
    links_block(rig.links, A, true, rig.now);
    pass_time(100 * MILLISECOND);
    EXPECT(A, BEAT_ACK);
    EXPECT_NOTHING(A);
    pass_time(10 * MILLISECOND);
    EXPECT(A, ASPIA_ACK, CONTEXT(7));
    assert_int_equal(state_of(A), LINK_ASP_INACTIVE);
    assert_true(DATA(A, BY_TITLE(201, 101)));

    SEND(A, ASPAC, CONTEXT(7));
    EXPECT_ERROR(A, MANAGEMENT_BLOCKING, CONTEXT(7));
    disconnect_link(A);
    connect_link(A);
    SEND(A, ASPUP);
    discard_output();
    SEND(A, ASPAC);
    EXPECT_ERROR(A, MANAGEMENT_BLOCKING);

    links_block(rig.links, A, false, rig.now);
    EXPECT(A, NTFY, STATUS(GSGW_M3UA_INSUFFICIENT_ASPS));
    SEND(A, ASPAC);
    EXPECT(A, ASPAC_ACK);
}

TEST(a_beat_is_echoed_whole_in_any_state)
{
    rig_open(NETWORK(""));
    connect_link(A);
    struct gsgw_octets beat = OCTETS(1, 0, 3, 3, 0, 0, 0, 15, 0, 9, 0, 7, 'a', 'b', 'c'), echoed;
    peer_sends_octets(A, 5, beat.at, beat.length);
    assert_true(gsgw_m3ua_find(EXPECT(A, BEAT_ACK), GSGW_M3UA_TAG_HEARTBEAT_DATA, &echoed));
    assert_octets_equal(echoed, OCTETS('a', 'b', 'c'));
}

TEST(a_peer_that_is_silent_for_two_beats_is_cut_off)
{
    rig_open(NETWORK("t_beat: 1s"));
    connect_link(A);
    for (int i = 0; i < 5; i++) {
        pass_time(SECOND);
        EXPECT(A, BEAT);
        SEND(A, BEAT_ACK);
    }
    pass_time(2 * SECOND);
    assert_int_equal(rig.wires.at[A].aborts, 0);
    pass_time(SECOND);
    assert_int_equal(rig.wires.at[A].aborts, 1);
}

TEST(data_keeps_off_stream_0_unless_there_is_no_other)
{
    open_with_sgsn(NETWORK(""));
    static const uint16_t stream_counts[] = {1, 2, 3, 10, 17, 100};
    for (size_t i = 0; i < COUNT_OF(stream_counts); i++) {
        uint16_t streams = stream_counts[i];
        links_connected(rig.links, A, streams, true, rig.now);
        SEND(A, ASPUP);
        SEND(A, ASPAC);
        for (uint32_t subscriber = 0; subscriber < 100; subscriber++) {
            DATA(S, BY_TITLE(101, 201), .subscriber = subscriber);
            assert_in_range(expect_data(A).stream, streams > 1, streams - 1);
        }
        disconnect_link(A);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(an_asp_goes_up_active_inactive_and_down),
        RIG_TEST(repeated_requests_are_acknowledged),
        RIG_TEST(aspup_makes_an_active_asp_inactive),
        RIG_TEST(the_aspac_ack_waits_for_publication_and_data_waits_for_it),
        RIG_TEST(a_request_behind_an_aspac_is_answered_after_it),
        RIG_TEST(override_moves_the_traffic_and_loses_none_in_flight),
        RIG_TEST(the_first_asp_or_the_configuration_sets_the_mode),
        RIG_TEST(broadcast_copies_and_tags_the_first_message_for_a_newcomer),
        RIG_TEST(a_failed_broadcast_link_hands_on_only_what_it_alone_had),
        RIG_TEST(the_others_hear_of_a_failed_asp),
        RIG_TEST(blocking_waits_for_the_queue_and_refuses_activation),
        RIG_TEST(a_beat_is_echoed_whole_in_any_state),
        RIG_TEST(a_peer_that_is_silent_for_two_beats_is_cut_off),
        RIG_TEST(data_keeps_off_stream_0_unless_there_is_no_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
