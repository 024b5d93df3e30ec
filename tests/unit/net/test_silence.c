/* What a stack that does not serve hears, and the few frames that it sends. */
#include "dataplane/net/silence.h"
#include "tests/unit/net/wire.h"

#define ARP "0806 0001 0800 06 04"
#define ARP_PADDING "000000000000000000000000000000000000"

static bool overhear(struct frame frame)
{
    return net_overhear(wire.net, 0, frame.octets, frame.length, &wire.packet);
}

TEST(nothing_is_answered_or_learned)
{
    net_serve(wire.net, false);
    assert_false(overhear(
        hex("ffffffffffff" PEER_MAC ARP "0001" PEER_MAC "c0000202 000000000000 c0000201")));
    assert_false(overhear(ipv4_frame(1, "", "0800 0000 00010001")));
    assert_false(overhear(ipv6_frame(58, "8000 0000 00010001")));
    assert_true(overhear(ipv4_frame(132, "", SCTP_HEX)));
    assert_int_equal(wire.sent_count + wire.learned_count + wire.rival_count, 0);
    assert_int_equal(counted(NET_ANSWERS) + counted(NET_ECHOES), 0);
}

TEST(a_probe_claims_no_address_and_its_answer_is_heard)
{
    net_serve(wire.net, false);
    net_probe(wire.net, 0);
    expect_sent(0, "ffffffffffff" OUR_MAC ARP "0001" OUR_MAC
                   "00000000 000000000000 c0000201" ARP_PADDING);
    overhear(hex(OUR_MAC OTHER_MAC ARP "0002" OTHER_MAC "c0000201" OUR_MAC "00000000"));
    assert_int_equal(wire.rival_count, 1);
    assert_int_equal(wire.logged_count + counted(NET_ADDRESS_CONFLICTS), 0);
}

TEST(a_probe_is_answered_and_is_no_conflict)
{
    struct frame probe =
        hex("ffffffffffff" OTHER_MAC ARP "0001" OTHER_MAC "00000000 000000000000 c0000201");
    wire_input(&probe);
    expect_sent(0,
                OTHER_MAC OUR_MAC ARP "0002" OUR_MAC "c0000201" OTHER_MAC "00000000" ARP_PADDING);
    assert_int_equal(wire.logged_count + wire.learned_count + wire.rival_count, 0);
}

/* The stack plays both instances: each frame comes back to it from another MAC address. */
static struct frame from_the_other(size_t index)
{
    struct frame frame = wire.sent[index];
    frame.octets[11] = 0xbb;
    return frame;
}

TEST(a_port_whose_first_address_is_ipv6_probes_from_the_unspecified_one)
{
    wire.interfaces->ports[0].interfaces++;
    net_serve(wire.net, false);
    net_probe(wire.net, 0);
    struct frame expected =
        hex("3333ff000001" OUR_MAC "86dd 60000000 0018 3a ff 00000000000000000000000000000000"
            "ff0200000000000000000001ff000001 8700 0000 00000000" OUR_V6);
    seal(&expected);
    assert_int_equal(wire.sent[0].length, expected.length);
    assert_memory_equal(wire.sent[0].octets, expected.octets, expected.length);

    struct frame probe = from_the_other(0);
    overhear(probe);
    assert_int_equal(wire.sent_count, 1);
    net_serve(wire.net, true);
    wire_input(&probe);
    net_serve(wire.net, false);
    overhear(from_the_other(1));
    assert_int_equal(wire.rival_count, 1);
}

TEST(a_late_packet_goes_on_from_its_own_source)
{
    net_serve(wire.net, false);
    struct frame late = ipv4_frame(132, "", SCTP_HEX);
    assert_true(net_overhear(wire.net, 0, late.octets, late.length, &wire.packet));
    struct mac successor = {{2, 0, 0, 0, 0, 0xbb}};
    wire.is_full = true;
    assert_false(net_relay(wire.net, &wire.packet, successor));
    wire.is_full = false;
    assert_true(net_relay(wire.net, &wire.packet, successor));
    assert_memory_equal(wire.sent[0].octets, hex(OTHER_MAC OUR_MAC "0800").octets, 14);
    assert_memory_equal(wire.sent[0].octets + 26, late.octets + 26, late.length - 26);
    assert_int_equal(plain_checksum(wire.sent[0].octets + 14, 20), 0);
}

TEST(a_presumed_next_hop_is_used_at_once_and_checked)
{
    struct ip_address local = ip("192.0.2.1"), remote = ip("203.0.113.9");
    struct mac router = {{2, 0, 0, 0, 0, 0xaa}}, found;
    assert_false(net_next_hop(wire.net, &local, &remote, &found));
    net_presume(wire.net, &local, &remote, router);
    assert_true(net_next_hop(wire.net, &local, &remote, &found) && mac_equal(&found, &router));
    send_pattern("192.0.2.1", "203.0.113.9", 100, 0);
    expect_sent(0,
                PEER_MAC OUR_MAC ARP "0001" OUR_MAC "c0000201 000000000000 c00002fe" ARP_PADDING);
    assert_memory_equal(wire.sent[1].octets, hex(PEER_MAC OUR_MAC "0800").octets, 14);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(nothing_is_answered_or_learned),
        WIRE_TEST(a_probe_claims_no_address_and_its_answer_is_heard),
        WIRE_TEST(a_probe_is_answered_and_is_no_conflict),
        WIRE_TEST(a_port_whose_first_address_is_ipv6_probes_from_the_unspecified_one),
        WIRE_TEST(a_late_packet_goes_on_from_its_own_source),
        WIRE_TEST(a_presumed_next_hop_is_used_at_once_and_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
