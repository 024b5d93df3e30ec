#include "dataplane/io/dpdk/offload.h"

#include <rte_ethdev.h>
#include <rte_ip.h>
#include <rte_sctp.h>

#include "dataplane/base/crc32c.h"
#include "dataplane/base/cursor.h"
#include "dataplane/net/checksum.h"

#define IPV4_WITHOUT_OPTIONS 0x45
#define AT_IPV4_CHECKSUM offsetof(struct rte_ipv4_hdr, hdr_checksum)
#define AT_SCTP_CHECKSUM offsetof(struct rte_sctp_hdr, cksum)

/*
 * Addresses alone keep a packet's fragments on the queue of its whole neighbours. But a card with
 * no type for all of IP, such as Intel's X710, hashes SCTP only when asked for it by name.
 */
static uint64_t hash_types(uint64_t offered)
{
    uint64_t wanted = RTE_ETH_RSS_IP;
    if (!(offered & RTE_ETH_RSS_IPV4))
        wanted |= RTE_ETH_RSS_NONFRAG_IPV4_SCTP;
    if (!(offered & RTE_ETH_RSS_IPV6))
        wanted |= RTE_ETH_RSS_NONFRAG_IPV6_SCTP;
    return wanted & offered;
}

struct offloads offload_choose(const struct plan_port *plan, const struct rte_eth_dev_info *info,
                               struct rte_eth_conf *settings)
{
    uint64_t hashed = plan->queues > 1 ? hash_types(info->flow_type_rss_offloads) : 0;
    settings->rxmode.mq_mode = hashed ? RTE_ETH_MQ_RX_RSS : RTE_ETH_MQ_RX_NONE;
    settings->rx_adv_conf.rss_conf.rss_hf = hashed;
    if (!plan->checksum_offload)
        return (struct offloads){.spreads = hashed};

    settings->txmode.offloads =
        info->tx_offload_capa & (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_SCTP_CKSUM);
    /* Some drivers have one switch for all the checks on receipt, and look only at the others. */
    if (info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCTP_CKSUM)
        settings->rxmode.offloads =
            info->rx_offload_capa & (RTE_ETH_RX_OFFLOAD_SCTP_CKSUM | RTE_ETH_RX_OFFLOAD_CHECKSUM);
    return (struct offloads){.spreads = hashed,
                             .adds_ipv4 = settings->txmode.offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM,
                             .adds_sctp = settings->txmode.offloads & RTE_ETH_TX_OFFLOAD_SCTP_CKSUM,
                             .verifies_sctp =
                                 settings->rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCTP_CKSUM};
}

static bool is_plain_ipv4(const uint8_t *header, size_t length)
{
    return header[0] == IPV4_WITHOUT_OPTIONS &&
           load_be16(header + offsetof(struct rte_ipv4_hdr, total_length)) == length &&
           !(load_be16(header + offsetof(struct rte_ipv4_hdr, fragment_offset)) &
             (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) &&
           header[offsetof(struct rte_ipv4_hdr, next_proto_id)] == IPPROTO_SCTP;
}

static bool is_plain_ipv6(const uint8_t *header, size_t length)
{
    return load_be16(header + offsetof(struct rte_ipv6_hdr, payload_len)) ==
               length - sizeof(struct rte_ipv6_hdr) &&
           header[offsetof(struct rte_ipv6_hdr, proto)] == IPPROTO_SCTP;
}

struct header_lengths {
    size_t ethernet, ip;
};

/* False unless the frame holds a plain SCTP packet. */
static bool measure(const struct rte_mbuf *mbuf, struct header_lengths *lengths)
{
    struct reader frame = reader_over(rte_pktmbuf_mtod(mbuf, const uint8_t *), mbuf->data_len);
    read_octets(&frame, 2 * sizeof(struct rte_ether_addr));
    uint16_t type = read_u16(&frame);
    if (type == RTE_ETHER_TYPE_VLAN)
        type = (uint16_t)read_u32(&frame);
    size_t left = reader_left(&frame);
    bool is_v4 = type == RTE_ETHER_TYPE_IPV4;
    lengths->ethernet = mbuf->data_len - left;
    lengths->ip = is_v4 ? sizeof(struct rte_ipv4_hdr) : sizeof(struct rte_ipv6_hdr);
    if (frame.failed || left < lengths->ip + sizeof(struct rte_sctp_hdr) || left % 4)
        return false;
    return is_v4 ? is_plain_ipv4(frame.at, left)
                 : type == RTE_ETHER_TYPE_IPV6 && is_plain_ipv6(frame.at, left);
}

/* Some drivers say "good" whenever the card saw no error, even in a protocol that it passed over.
 */
bool offload_is_verified(const struct rte_mbuf *mbuf)
{
    struct header_lengths lengths;
    return (mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD &&
           (mbuf->packet_type & RTE_PTYPE_L4_MASK) == RTE_PTYPE_L4_SCTP && measure(mbuf, &lengths);
}

bool offload_request(struct offloads offloads, struct rte_mbuf *mbuf)
{
    struct header_lengths lengths;
    if (!measure(mbuf, &lengths))
        return false;
    uint8_t *ip = rte_pktmbuf_mtod_offset(mbuf, uint8_t *, lengths.ethernet);
    bool is_v4 = lengths.ip == sizeof(struct rte_ipv4_hdr);
    uint64_t flags = 0;
    if (offloads.adds_sctp && !load_be32(ip + lengths.ip + AT_SCTP_CHECKSUM))
        flags |= RTE_MBUF_F_TX_SCTP_CKSUM;
    if (offloads.adds_ipv4 && is_v4) {
        flags |= RTE_MBUF_F_TX_IP_CKSUM;
        store_be16(ip + AT_IPV4_CHECKSUM, 0);
    }
    if (!flags)
        return false;
    mbuf->ol_flags = flags | (is_v4 ? RTE_MBUF_F_TX_IPV4 : RTE_MBUF_F_TX_IPV6);
    mbuf->tx_offload =
        rte_mbuf_tx_offload(lengths.ethernet, lengths.ip, sizeof(struct rte_sctp_hdr), 0, 0, 0, 0);
    return true;
}

void offload_withdraw(struct rte_mbuf *mbuf)
{
    uint8_t *ip = rte_pktmbuf_mtod_offset(mbuf, uint8_t *, mbuf->l2_len), *sctp = ip + mbuf->l3_len;
    size_t length = mbuf->data_len - mbuf->l2_len - mbuf->l3_len;
    if (mbuf->ol_flags & RTE_MBUF_F_TX_IP_CKSUM)
        store_be16(ip + AT_IPV4_CHECKSUM, checksum_finish(checksum_sum(ip, mbuf->l3_len)));
    if (mbuf->ol_flags & RTE_MBUF_F_TX_SCTP_CKSUM)
        store_be32(sctp + AT_SCTP_CHECKSUM, __builtin_bswap32(crc32c(0, sctp, length)));
    mbuf->ol_flags = 0;
}
