/* ARP, the neighbour table, announcements and silence. */
#include "dataplane/net/neighbour.h"
#include "tests/unit/net/wire.h"

#define EVERYONE "ffffffffffff"
#define REQUEST "0806 0001 0800 0604 0001"
#define REPLY "0806 0001 0800 0604 0002"
#define ASKING_FOR_PEER OUR_MAC REQUEST OUR_MAC "c0000201 000000000000 c0000202"
#define PEER_ASKS EVERYONE PEER_MAC REQUEST PEER_MAC "c0000202 000000000000 c0000201"
#define PEER_REPLIES OUR_MAC PEER_MAC REPLY PEER_MAC "c0000202" OUR_MAC "c0000201"

static void hear(const char *digits)
{
    struct frame frame = hex(digits);
    assert_false(wire_input(&frame));
}

static void send_to_peer(size_t length)
{
    send_pattern("192.0.2.1", "192.0.2.2", length, 0);
}

static void expect_packet(size_t index, const char *mac, size_t length)
{
    assert_true(index < wire.sent_count);
    assert_memory_equal(wire.sent[index].octets, hex(mac).octets, MAC_SIZE);
    assert_int_equal(wire.sent[index].length, 34 + length);
}

TEST(a_request_is_answered_and_its_sender_is_learned_and_shared)
{
    hear(PEER_ASKS);
    expect_sent(0, PEER_MAC OUR_MAC REPLY OUR_MAC "c0000201" PEER_MAC "c0000202");
    assert_int_equal(wire.learned_count, 1);
    assert_true(wire.learned.add && wire.learned.station.mac.octets[5] == 0xaa);
    send_to_peer(100);
    expect_packet(1, PEER_MAC, 100);
}

TEST(a_probe_is_answered_and_teaches_nothing)
{
    hear(EVERYONE PEER_MAC REQUEST PEER_MAC "00000000 000000000000 c0000201");
    expect_sent(0, PEER_MAC OUR_MAC REPLY OUR_MAC "c0000201" PEER_MAC "00000000");
    assert_int_equal(wire.learned_count, 0);
}

TEST(requests_for_others_or_for_another_link_are_not_answered)
{
    hear(EVERYONE PEER_MAC REQUEST PEER_MAC "c0000202 000000000000 c0000209");
    hear(EVERYONE PEER_MAC REQUEST PEER_MAC "0a000002 000000000000 0a000001");
    hear(EVERYONE PEER_MAC REQUEST PEER_MAC "c6336402 000000000000 c6336401");
    assert_int_equal(wire.sent_count, 0);
    send_to_peer(100);
    expect_sent(0, EVERYONE ASKING_FOR_PEER);
    for (struct frame frame = hex(PEER_ASKS); frame.length--;)
        expect_drop(&frame, NET_MALFORMED);
}

TEST(packets_wait_in_order_for_one_request)
{
    send_to_peer(100);
    send_to_peer(200);
    assert_int_equal(wire.sent_count, 1);
    hear(PEER_REPLIES);
    expect_packet(1, PEER_MAC, 100);
    expect_packet(2, PEER_MAC, 200);
    assert_int_equal(plain_checksum(wire.sent[2].octets + 14, 20), 0);
    assert_true(net_deadline(wire.net) == NEVER);
}

TEST(what_waits_is_bounded_and_dropped_after_three_requests)
{
    size_t fitting = NEIGHBOUR_HELD_BYTES / 1034;
    for (size_t i = 0; i < fitting + 5; i++)
        send_to_peer(1000);
    assert_int_equal(counted(NET_UNRESOLVED), 5);
    for (size_t requests = 1; requests <= 3; requests++) {
        assert_int_equal(wire.sent_count, requests);
        assert_int_equal(net_deadline(wire.net), wire.now + SECOND);
        wire_pass(SECOND);
    }
    assert_int_equal(counted(NET_UNRESOLVED), fitting + 5);
    assert_int_equal(counted(NET_NEIGHBOUR_FAILURES), 1);
    hear(PEER_REPLIES);
    assert_int_equal(wire.sent_count, 3);
}

TEST(a_neighbour_in_use_is_refreshed_while_traffic_flows)
{
    hear(PEER_REPLIES);
    send_to_peer(100);
    wire_pass(NEIGHBOUR_FRESH);
    assert_int_equal(wire.sent_count, 1);
    send_to_peer(100);
    expect_sent(1, PEER_MAC ASKING_FOR_PEER);
    expect_packet(2, PEER_MAC, 100);

    wire_pass(SECOND);
    expect_sent(3, EVERYONE ASKING_FOR_PEER);
    hear(OUR_MAC OTHER_MAC REPLY OTHER_MAC "c0000202" OUR_MAC "c0000201");
    send_to_peer(100);
    expect_packet(4, OTHER_MAC, 100);
}

TEST(an_announcement_moves_a_neighbour_at_once)
{
    hear(PEER_REPLIES);
    send_to_peer(100);
    hear(EVERYONE OTHER_MAC REQUEST OTHER_MAC "c0000202 000000000000 c0000202");
    send_to_peer(100);
    expect_packet(1, OTHER_MAC, 100);
    assert_int_equal(counted(NET_NEIGHBOUR_MOVES), 1);
}

TEST(resolving_asks_even_for_a_fresh_neighbour)
{
    struct ip_address local = ip("192.0.2.1"), remote = ip("192.0.2.2");
    hear(PEER_REPLIES);
    net_resolve(wire.net, &local, &remote);
    expect_sent(0, EVERYONE ASKING_FOR_PEER);
}

TEST(an_answer_goes_back_to_its_station_and_leaves_no_state)
{
    struct frame frame = ipv4_frame(132, "", SCTP_HEX);
    assert_true(wire_input(&frame));
    net_answer(wire.net, &wire.packet);
    send_to_peer(100);
    net_answer(wire.net, NULL);
    expect_packet(0, PEER_MAC, 100);
    assert_true(net_deadline(wire.net) == NEVER);
    send_to_peer(100);
    expect_sent(1, EVERYONE ASKING_FOR_PEER);
}

static struct net_binding numbered(uint32_t number)
{
    return (struct net_binding){.address =
                                    ip_from_v4((uint8_t[]){10, number >> 16, number >> 8, number}),
                                .station = {{{2, 1, 0, number >> 16, number >> 8, number}}, 0, 10},
                                .add = true};
}

static void expect_known(uint32_t number)
{
    struct ip_address local = ip("10.0.0.1");
    struct net_binding binding = numbered(number);
    wire.sent_count = 0;
    assert_non_null(net_buffer(wire.net, &local, &binding.address, 12));
    net_send(wire.net, 12, 0);
    assert_int_equal(wire.sent_count, 1);
    assert_memory_equal(wire.sent[0].octets, &binding.station.mac, MAC_SIZE);
}

TEST(two_thousand_neighbours_in_use_outlast_a_flood_of_others)
{
    for (uint32_t number = 2; number < 100000; number++) {
        struct net_binding binding = numbered(number);
        net_learn(wire.net, &binding);
        if (number < 2000)
            expect_known(number);
    }
    for (uint32_t number = 2; number < 2000; number++)
        expect_known(number);
}

TEST(every_address_is_announced_twice)
{
    net_announce(wire.net, 0);
    assert_int_equal(net_deadline(wire.net), 0);
    wire_pass(0);
    assert_int_equal(wire.sent_count, 3);
    expect_sent(0, EVERYONE OUR_MAC REQUEST OUR_MAC "c0000201 000000000000 c0000201");
    assert_memory_equal(wire.sent[1].octets + 54, hex("8800").octets, 2);
    expect_sent(2, EVERYONE OUR_MAC "8100000a" REQUEST OUR_MAC "0a000001 000000000000 0a000001");
    wire_pass(net_deadline(wire.net) - wire.now);
    assert_int_equal(wire.sent_count, 6);
    assert_true(net_deadline(wire.net) == NEVER);
}

TEST(a_claim_on_our_address_is_reported_and_our_own_echo_is_not)
{
    struct frame frame = hex(EVERYONE OTHER_MAC REQUEST OTHER_MAC "c0000201 000000000000 c0000201");
    expect_drop(&frame, NET_ADDRESS_CONFLICTS);
    frame = hex(EVERYONE OUR_MAC REQUEST OUR_MAC "c0000201 000000000000 c0000201");
    expect_drop(&frame, NET_NOT_OURS);
    assert_int_equal(wire.logged_count, 1);
}

TEST(a_stack_that_is_not_serving_is_silent)
{
    hear(PEER_REPLIES);
    send_to_peer(100);
    send_pattern("192.0.2.1", "192.0.2.3", 100, 0);
    wire.sent_count = 0;
    net_serve(wire.net, false);

    struct frame frame = hex(PEER_ASKS);
    expect_drop(&frame, NET_SILENCED);
    frame = ipv4_frame(132, "", SCTP_HEX);
    expect_drop(&frame, NET_SILENCED);
    send_to_peer(100);
    net_announce(wire.net, 0);
    wire_pass(SECOND);
    assert_int_equal(wire.sent_count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(a_request_is_answered_and_its_sender_is_learned_and_shared),
        WIRE_TEST(a_probe_is_answered_and_teaches_nothing),
        WIRE_TEST(requests_for_others_or_for_another_link_are_not_answered),
        WIRE_TEST(packets_wait_in_order_for_one_request),
        WIRE_TEST(what_waits_is_bounded_and_dropped_after_three_requests),
        WIRE_TEST(a_neighbour_in_use_is_refreshed_while_traffic_flows),
        WIRE_TEST(an_announcement_moves_a_neighbour_at_once),
        WIRE_TEST(resolving_asks_even_for_a_fresh_neighbour),
        WIRE_TEST(an_answer_goes_back_to_its_station_and_leaves_no_state),
        WIRE_TEST(two_thousand_neighbours_in_use_outlast_a_flood_of_others),
        WIRE_TEST(every_address_is_announced_twice),
        WIRE_TEST(a_claim_on_our_address_is_reported_and_our_own_echo_is_not),
        WIRE_TEST(a_stack_that_is_not_serving_is_silent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
