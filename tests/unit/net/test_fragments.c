/* Fragmentation and reassembly. */
#include "dataplane/net/reassembly.h"
#include "tests/unit/net/wire.h"

static bool feed(uint16_t identification, size_t offset, size_t length, bool more)
{
    struct frame frame = ipv4_frame(132, "", "");
    store_be16(frame.octets + 18, identification);
    store_be16(frame.octets + 20, offset / 8 | (more ? 0x2000 : 0));
    for (size_t i = 0; i < length; i++)
        frame.octets[frame.length++] = offset + i;
    seal(&frame);
    return wire_input(&frame);
}

static void expect_pattern(const struct net_packet *packet, size_t length)
{
    assert_int_equal(packet->length, length);
    for (size_t i = 0; i < length; i++)
        assert_int_equal(packet->payload[i], (uint8_t)i);
}

TEST(fragments_join_in_any_order_with_duplicates_and_others_between)
{
    assert_false(feed(1, 800, 101, false));
    assert_false(feed(2, 0, 16, true));
    assert_false(feed(1, 0, 400, true));
    assert_false(feed(1, 0, 400, true));
    assert_false(feed(1, 800, 101, false));
    assert_true(feed(1, 400, 400, true));
    struct net_packet first = wire.packet;

    assert_false(feed(3, 8, 1000, true));
    assert_true(feed(2, 16, 4, false));
    expect_pattern(&wire.packet, 20);
    expect_pattern(&first, 901);

    for (size_t at = 0; at < NET_DATAGRAM_MAX; at += 1024) {
        bool more = at + 1024 < NET_DATAGRAM_MAX;
        assert_int_equal(feed(4, at, 1024, more), !more);
    }
    expect_pattern(&wire.packet, NET_DATAGRAM_MAX);
    assert_int_equal(counted(NET_REASSEMBLY_FAILURES), 0);
}

TEST(a_fragment_that_contradicts_the_others_spoils_the_packet)
{
    static const struct {
        size_t offset, length;
        bool more;
    } contradictions[] = {
        {8, 16, true}, {64, 12, true}, {64, 0, true}, {8, 8, false}, {NET_DATAGRAM_MAX, 8, false},
    };
    for (size_t i = 0; i < COUNT_OF(contradictions); i++) {
        assert_false(feed(i, 16, 16, true));
        assert_false(
            feed(i, contradictions[i].offset, contradictions[i].length, contradictions[i].more));
        assert_int_equal(counted(NET_REASSEMBLY_FAILURES), i + 1);
        assert_false(feed(i, 0, 16, true) || feed(i, 32, 8, false));
    }
    assert_false(feed(99, 16, 8, false) || feed(99, 24, 16, true));
    assert_int_equal(counted(NET_REASSEMBLY_FAILURES), COUNT_OF(contradictions) + 1);
}

TEST(incomplete_packets_expire_or_give_way)
{
    for (uint16_t identification = 0; identification <= REASSEMBLY_SLOTS; identification++) {
        feed(identification, 0, 16, true);
        wire_pass(MILLISECOND);
    }
    assert_int_equal(counted(NET_REASSEMBLY_FAILURES), 1);
    assert_true(feed(REASSEMBLY_SLOTS, 16, 4, false));
    wire_pass(REASSEMBLY_TIMEOUT);
    assert_int_equal(counted(NET_REASSEMBLY_FAILURES), REASSEMBLY_SLOTS);
    assert_false(feed(5, 16, 4, false));
}

static void swap(uint8_t *first, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        uint8_t octet = first[i];
        first[i] = first[length + i];
        first[length + i] = octet;
    }
}

/* Turns what was sent around, last frame first, and expects the pattern to come out. */
static void expect_round_trip(size_t first, size_t length, size_t mtu)
{
    for (size_t i = wire.sent_count; i-- > first;) {
        struct frame frame = wire.sent[i];
        bool is_v4 = frame.octets[12] == 0x08;
        assert_true(frame.length <= 14 + mtu);
        swap(frame.octets, MAC_SIZE);
        swap(frame.octets + (is_v4 ? 26 : 22), is_v4 ? 4 : 16);
        assert_int_equal(wire_input(&frame), i == first);
    }
    expect_pattern(&wire.packet, length);
    wire.sent_count = 0;
}

TEST(a_packet_over_a_lowered_mtu_leaves_in_fragments)
{
    introduce("192.0.2.2", 0);
    send_pattern("192.0.2.1", "192.0.2.2", 1400, 576);
    assert_int_equal(wire.sent_count, 3);
    assert_int_equal(load_be16(wire.sent[0].octets + 20), 0x2000);
    assert_int_equal(load_be16(wire.sent[2].octets + 20), 2 * 552 / 8);
    expect_round_trip(0, 1400, 576);

    introduce("2001:db8::2", 0);
    send_pattern("2001:db8::1", "2001:db8::2", 1400, 1280);
    assert_int_equal(wire.sent_count, 2);
    assert_memory_equal(wire.sent[0].octets + 54, hex("8400 0001").octets, 4);
    expect_round_trip(0, 1400, 1280);
}

TEST(a_packet_over_the_ports_mtu_does_too_even_after_waiting)
{
    send_pattern("192.0.2.1", "192.0.2.2", 9000, 0);
    introduce("192.0.2.2", 0);
    assert_int_equal(wire.sent_count, 1 + 7);
    expect_round_trip(1, 9000, 1500);
    send_pattern("192.0.2.1", "192.0.2.2", 1481, 0);
    expect_round_trip(0, 1481, 1500);
    assert_int_equal(counted(NET_FRAGMENTED), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(fragments_join_in_any_order_with_duplicates_and_others_between),
        WIRE_TEST(a_fragment_that_contradicts_the_others_spoils_the_packet),
        WIRE_TEST(incomplete_packets_expire_or_give_way),
        WIRE_TEST(a_packet_over_a_lowered_mtu_leaves_in_fragments),
        WIRE_TEST(a_packet_over_the_ports_mtu_does_too_even_after_waiting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
