#include <rte_ethdev.h>

#include "dataplane/io/dpdk/offload.h"
#include "dataplane/net/silence.h"
#include "dataplane/sctp/packet.h"
#include "tests/unit/net/wire.h"

#define LONG_SCTP_HEX SCTP_HEX "04000010 0001000c 01020304 05060708"

static const struct offloads all = {.adds_ipv4 = true, .adds_sctp = true};

static struct rte_mbuf mbuf_of(struct frame *frame, uint64_t flags, uint32_t type)
{
    return (struct rte_mbuf){.buf_addr = frame->octets,
                             .data_len = frame->length,
                             .ol_flags = flags,
                             .packet_type = type};
}

static uint64_t hashed(uint64_t offered, uint16_t queues)
{
    struct rte_eth_conf settings = {0};
    struct offloads chosen =
        offload_choose(&(struct plan_port){.queues = queues},
                       &(struct rte_eth_dev_info){.flow_type_rss_offloads = offered}, &settings);
    assert_int_equal(chosen.spreads, settings.rxmode.mq_mode == RTE_ETH_MQ_RX_RSS);
    assert_int_equal(chosen.spreads, settings.rx_adv_conf.rss_conf.rss_hf != 0);
    return settings.rx_adv_conf.rss_conf.rss_hf;
}

TEST(sctp_is_hashed_by_name_only_where_ip_as_a_whole_is_not)
{
    uint64_t whole = RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6;
    uint64_t fragments = RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_FRAG_IPV6;
    assert_int_equal(hashed(whole | RTE_ETH_RSS_SCTP | RTE_ETH_RSS_TCP, 2), whole);
    assert_int_equal(hashed(fragments | RTE_ETH_RSS_SCTP | RTE_ETH_RSS_TCP, 2),
                     fragments | RTE_ETH_RSS_SCTP);
    assert_int_equal(hashed(RTE_ETH_RSS_TCP, 2), 0);
    assert_int_equal(hashed(whole, 1), 0);
}

TEST(checks_of_other_protocols_say_nothing_of_sctp)
{
    struct rte_eth_conf settings = {0};
    struct offloads chosen =
        offload_choose(&(struct plan_port){.checksum_offload = true},
                       &(struct rte_eth_dev_info){.rx_offload_capa = RTE_ETH_RX_OFFLOAD_CHECKSUM,
                                                  .tx_offload_capa = RTE_ETH_TX_OFFLOAD_TCP_CKSUM},
                       &settings);
    assert_false(chosen.verifies_sctp || chosen.adds_sctp || chosen.adds_ipv4);
    assert_int_equal(settings.rxmode.offloads | settings.txmode.offloads, 0);
}

static bool is_verified(struct frame frame, uint64_t verdict, uint32_t type)
{
    struct rte_mbuf mbuf = mbuf_of(&frame, verdict, type);
    return offload_is_verified(&mbuf);
}

TEST(only_good_is_believed_and_only_of_sctp)
{
    struct frame frame = ipv4_frame(132, "", LONG_SCTP_HEX);
    assert_true(is_verified(frame, RTE_MBUF_F_RX_L4_CKSUM_GOOD, RTE_PTYPE_L4_SCTP));
    assert_false(is_verified(frame, RTE_MBUF_F_RX_L4_CKSUM_GOOD, RTE_PTYPE_L4_NONFRAG));
    assert_false(is_verified(frame, RTE_MBUF_F_RX_L4_CKSUM_BAD, RTE_PTYPE_L4_SCTP));
    assert_false(is_verified(frame, RTE_MBUF_F_RX_L4_CKSUM_NONE, RTE_PTYPE_L4_SCTP));
    assert_false(is_verified(frame, RTE_MBUF_F_RX_L4_CKSUM_UNKNOWN, RTE_PTYPE_L4_SCTP));
}

TEST(what_is_not_plain_is_never_left_to_the_device)
{
    struct frame plain = ipv4_frame(132, "", LONG_SCTP_HEX);
    struct frame frames[] = {plain,
                             plain,
                             plain,
                             plain,
                             plain,
                             ipv4_frame(132, "01010101", LONG_SCTP_HEX),
                             ipv4_frame(17, "", LONG_SCTP_HEX),
                             ipv6_frame(44, "84000000 00000001" LONG_SCTP_HEX)};
    frames[0].octets[20] = 0x20; /* a first fragment */
    frames[1].octets[21] = 1;    /* a last one */
    frames[2].length += 4;
    frames[3].length -= 4;
    frames[4].length = 13;
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        assert_false(is_verified(frames[i], RTE_MBUF_F_RX_L4_CKSUM_GOOD, RTE_PTYPE_L4_SCTP));
        struct rte_mbuf mbuf = mbuf_of(&frames[i], 0, 0);
        assert_false(offload_request(all, &mbuf));
    }
}

TEST(a_request_that_the_driver_refuses_is_met_in_software)
{
    struct frame untagged = ipv4_frame(132, "", LONG_SCTP_HEX);
    struct frame frame = hex(OUR_MAC PEER_MAC "8100000a");
    memcpy(frame.octets + 16, untagged.octets + 12, untagged.length - 12);
    frame.length = untagged.length + 4;
    struct rte_mbuf mbuf = mbuf_of(&frame, 0, 0);
    assert_true(offload_request(all, &mbuf));
    assert_int_equal(mbuf.ol_flags,
                     RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_SCTP_CKSUM);
    assert_int_equal(mbuf.l2_len, 18);
    assert_int_equal(mbuf.l3_len, 20);
    assert_int_equal(load_be16(frame.octets + 28), 0);
    offload_withdraw(&mbuf);
    assert_int_equal(mbuf.ol_flags, 0);
    assert_int_equal(plain_checksum(frame.octets + 18, 20), 0);
    assert_true(sctp_checksum_is_good(frame.octets + 38, frame.length - 38));
    assert_false(offload_request((struct offloads){.adds_sctp = true}, &mbuf));
}

static bool is_left_to_port(const char *remote, size_t length, uint16_t mtu)
{
    struct ip_address from = ip("192.0.2.1"), to = ip(remote);
    assert_non_null(net_buffer(wire.net, &from, &to, length));
    return net_port_adds_checksum(wire.net, length, mtu);
}

TEST(a_port_adds_no_checksum_to_what_is_fragmented_padded_or_held)
{
    introduce("192.0.2.2", 0);
    assert_false(is_left_to_port("192.0.2.2", 100, 0));
    wire.interfaces->ports[0].adds_sctp_checksum = true;
    assert_true(is_left_to_port("192.0.2.2", 28, 0));
    assert_false(is_left_to_port("192.0.2.2", 24, 0));
    assert_false(is_left_to_port("192.0.2.2", 1400, 1300));
    assert_false(is_left_to_port("192.0.2.2", 1484, 0));
    assert_false(is_left_to_port("192.0.2.3", 100, 0));
}

TEST(relaying_does_not_mend_a_checksum_of_zero)
{
    wire.interfaces->ports[0].adds_sctp_checksum = true;
    struct frame late = ipv4_frame(132, "", LONG_SCTP_HEX);
    for (size_t checksum = 0; checksum < 2; checksum++) {
        late.octets[42] = checksum;
        assert_true(wire_input(&late));
        assert_true(net_relay(wire.net, &wire.packet, (struct mac){{2, 0, 0, 0, 0, 0xbb}}));
        assert_int_equal(wire.sent_count, checksum);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sctp_is_hashed_by_name_only_where_ip_as_a_whole_is_not),
        cmocka_unit_test(checks_of_other_protocols_say_nothing_of_sctp),
        cmocka_unit_test(only_good_is_believed_and_only_of_sctp),
        cmocka_unit_test(what_is_not_plain_is_never_left_to_the_device),
        cmocka_unit_test(a_request_that_the_driver_refuses_is_met_in_software),
        WIRE_TEST(a_port_adds_no_checksum_to_what_is_fragmented_padded_or_held),
        WIRE_TEST(relaying_does_not_mend_a_checksum_of_zero),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
