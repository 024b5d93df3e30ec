/*
 * Preloaded into gsgw, this gives any DPDK port the checksum offloads of a card. It goes by an
 * mbuf's flags and lengths as a card would, and is as careless as the worst: it calls all that it
 * cannot check a good SCTP packet.
 */
#include <dlfcn.h>

#include <rte_ethdev.h>
#include <rte_net.h>

#define REAL(function) ((typeof(function) *)dlsym(RTLD_NEXT, #function))
#define EXPORTED __attribute__((visibility("default")))
#define UNUSED __attribute__((unused))
#define TRANSMIT_OFFLOADS (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_SCTP_CKSUM)

static struct rte_eth_conf asked[RTE_MAX_ETHPORTS];

/* Over the rest of the frame, a bit at a time, with the field taken as zero. */
static uint32_t crc_from(const struct rte_mbuf *mbuf, size_t offset)
{
    const uint8_t *octets = rte_pktmbuf_mtod_offset(mbuf, const uint8_t *, offset);
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; offset + i < mbuf->data_len; i++) {
        crc ^= i / 4 == 2 ? 0 : octets[i];
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
    }
    return rte_cpu_to_le_32(~crc);
}

static uint16_t verify(uint16_t port UNUSED, uint16_t queue UNUSED, struct rte_mbuf **mbufs,
                       uint16_t count, uint16_t room UNUSED, void *context UNUSED)
{
    for (struct rte_mbuf **mbuf = mbufs; mbuf < mbufs + count; mbuf++) {
        struct rte_net_hdr_lens lengths = {0};
        uint32_t type = rte_net_get_ptype(*mbuf, &lengths, RTE_PTYPE_ALL_MASK);
        size_t offset = lengths.l2_len + lengths.l3_len;
        bool is_bad = (type & RTE_PTYPE_L4_MASK) == RTE_PTYPE_L4_SCTP &&
                      rte_pktmbuf_mtod_offset(*mbuf, struct rte_sctp_hdr *, offset)->cksum !=
                          crc_from(*mbuf, offset);
        (*mbuf)->packet_type = RTE_PTYPE_L4_SCTP;
        (*mbuf)->ol_flags |= is_bad ? RTE_MBUF_F_RX_L4_CKSUM_BAD : RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    }
    return count;
}

static uint16_t fill_in(uint16_t port UNUSED, uint16_t queue UNUSED, struct rte_mbuf **mbufs,
                        uint16_t count, void *context UNUSED)
{
    for (uint16_t i = 0; i < count; i++) {
        struct rte_mbuf *mbuf = mbufs[i];
        struct rte_ipv4_hdr *ip = rte_pktmbuf_mtod_offset(mbuf, void *, mbuf->l2_len);
        size_t offset = mbuf->l2_len + mbuf->l3_len;
        if (mbuf->ol_flags & RTE_MBUF_F_TX_IP_CKSUM)
            ip->hdr_checksum = rte_ipv4_cksum(ip);
        if (mbuf->ol_flags & RTE_MBUF_F_TX_SCTP_CKSUM)
            rte_pktmbuf_mtod_offset(mbuf, struct rte_sctp_hdr *, offset)->cksum =
                crc_from(mbuf, offset);
        mbuf->ol_flags = 0; /* a frame that finds no room comes here again */
    }
    return count;
}

EXPORTED int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
    int status = REAL(rte_eth_dev_info_get)(port_id, dev_info);
    dev_info->rx_offload_capa |= RTE_ETH_RX_OFFLOAD_SCTP_CKSUM;
    dev_info->tx_offload_capa |= TRANSMIT_OFFLOADS;
    return status;
}

EXPORTED int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
                                   const struct rte_eth_conf *eth_conf)
{
    asked[port_id] = *eth_conf;
    return REAL(rte_eth_dev_configure)(port_id, nb_rx_queue, nb_tx_queue, eth_conf);
}

EXPORTED int rte_eth_dev_start(uint16_t port_id)
{
    struct rte_eth_dev_info info;
    int status = rte_eth_dev_info_get(port_id, &info);
    for (uint16_t queue = 0; status == 0 && queue < info.nb_rx_queues; queue++) {
        if (asked[port_id].rxmode.offloads & RTE_ETH_RX_OFFLOAD_SCTP_CKSUM)
            rte_eth_add_rx_callback(port_id, queue, verify, NULL);
        if (asked[port_id].txmode.offloads == TRANSMIT_OFFLOADS)
            rte_eth_add_tx_callback(port_id, queue, fill_in, NULL);
    }
    return status ? status : REAL(rte_eth_dev_start)(port_id);
}
