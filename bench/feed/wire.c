#include "bench/feed/wire.h"

#include <rte_arp.h>
#include <rte_ethdev.h>

#include "bench/feed/fatal.h"
#include "dataplane/base/crc32c.h"
#include "dataplane/net/checksum.h"

#define FAR_PORT 2905
#define FAR_WINDOW (4U << 20)
#define FAR_MAC ((struct rte_ether_addr){{2, 0, 0, 0, 0, 2}})
#define FIRST_TSN 1

enum size {
    ETHERNET = 14,
    IPV4 = 20,
    COMMON_HEADER = 12,
    CHUNK_HEADER = 4,
    DATA_CHUNK = 16,
    SACK_CHUNK = 16,
    INIT_CHUNK = 20,
};

/* RFC 9260 section 3.2. */
enum chunk_type {
    DATA = 0,
    INIT = 1,
    INIT_ACK = 2,
    SACK = 3,
    HEARTBEAT = 4,
    HEARTBEAT_ACK = 5,
    ABORT = 6,
    COOKIE_ECHO = 10,
    COOKIE_ACK = 11,
};

#define WHOLE_MESSAGE 3 /* the B and E flags */
#define STATE_COOKIE 7

static uint32_t as_v4(const struct ip_address *address)
{
    if (!ip_is_v4(address))
        fatal("every address must be IPv4");
    return load_be32(address->octets + 12);
}

void wire_init(struct wire *wire, const struct plan *plan, uint16_t queue, struct wire_host host)
{
    char name[RTE_MEMPOOL_NAMESIZE];
    snprintf(name, sizeof name, "feed%u", queue);
    *wire = (struct wire){
        .plan = plan,
        .host = host,
        .pool = rte_pktmbuf_pool_create(name, WIRE_FRAMES - 1, RTE_MEMPOOL_CACHE_MAX_SIZE, 0,
                                        RTE_PKTMBUF_HEADROOM + plan->ports[0].mtu, SOCKET_ID_ANY),
        .gateway_address = as_v4(&plan->listeners[0].addresses.at[0]),
        .associations = zeroed_lines(plan->link_count * sizeof *wire->associations),
    };
    if (!wire->pool || !wire->associations)
        fatal("out of memory");
    rte_eth_macaddr_get(0, (struct rte_ether_addr *)wire->gateway_mac);
    for (size_t link = 0; link < plan->link_count; link++) {
        wire->associations[link] = (struct association){
            .is_ours = plan->links[link].worker % plan->ports[0].queues == queue,
            .address = as_v4(&plan->links[link].remote.at[0]),
            .next_tsn = FIRST_TSN,
        };
        if (wire->associations[link].address != wire->associations[0].address + link)
            fatal("the links' addresses must be in a row");
    }
}

static struct rte_mbuf *new_frame(const struct wire *wire)
{
    struct rte_mbuf *frame = rte_pktmbuf_alloc(wire->pool);
    if (UNLIKELY(!frame))
        fatal("the gateway holds every buffer");
    return frame;
}

/* A buffer's headroom takes all the headers. */
static uint8_t *prepend(struct rte_mbuf *frame, uint16_t length)
{
    frame->data_off -= length;
    frame->pkt_len = frame->data_len += length;
    return rte_pktmbuf_mtod(frame, uint8_t *);
}

static uint8_t *append(struct rte_mbuf *frame, uint16_t length)
{
    frame->pkt_len = frame->data_len += length;
    return rte_pktmbuf_mtod_offset(frame, uint8_t *, frame->data_len - length);
}

static void post(struct wire *wire, struct rte_mbuf *frame, uint16_t ether_type)
{
    uint8_t *header = prepend(frame, ETHERNET);
    memcpy(header, wire->gateway_mac, RTE_ETHER_ADDR_LEN);
    memcpy(header + RTE_ETHER_ADDR_LEN, &FAR_MAC, RTE_ETHER_ADDR_LEN);
    store_be16(header + 12, ether_type);
    wire->ready[(wire->ready_first + wire->ready_count++) % WIRE_FRAMES] = frame;
}

static void close_frame(struct wire *wire, struct association *association)
{
    struct rte_mbuf *frame = association->open ? association->open : new_frame(wire);
    if (association->owes_sack) {
        uint8_t *sack = prepend(frame, SACK_CHUNK);
        store_be32(sack, SACK << 24 | SACK_CHUNK);
        store_be32(sack + 4, association->cumulative_tsn);
        store_be32(sack + 8, FAR_WINDOW);
        store_be32(sack + 12, 0);
    }
    uint8_t *sctp = prepend(frame, COMMON_HEADER);
    store_be32(sctp, (uint32_t)FAR_PORT << 16 | wire->plan->listeners[0].port);
    store_be32(sctp + 4, association->tag);
    store_be32(sctp + 8, 0);
    store_be32(sctp + 8, __builtin_bswap32(crc32c(0, sctp, frame->data_len)));

    uint8_t *ip = prepend(frame, IPV4);
    store_be32(ip, (uint32_t)RTE_IPV4_VHL_DEF << 24 | frame->data_len);
    store_be32(ip + 4, RTE_IPV4_HDR_DF_FLAG);
    store_be32(ip + 8, IPDEFTTL << 24 | IPPROTO_SCTP << 16);
    store_be32(ip + 12, association->address);
    store_be32(ip + 16, wire->gateway_address);
    store_be16(ip + 10, checksum_finish(checksum_sum(ip, IPV4)));
    post(wire, frame, RTE_ETHER_TYPE_IPV4);
    association->open = NULL;
    association->owes_sack = false;
}

static uint8_t *add_chunk(struct wire *wire, struct association *association, uint8_t type,
                          uint8_t flags, size_t length)
{
    size_t room = wire->plan->ports[0].mtu - IPV4 - COMMON_HEADER - SACK_CHUNK;
    if (association->open && association->open->data_len + length > room)
        close_frame(wire, association);
    if (!association->open)
        association->open = new_frame(wire);
    uint8_t *chunk = append(association->open, round_up(length, 4));
    store_be32(chunk, (uint32_t)type << 24 | flags << 16 | length);
    return chunk;
}

/* Returns the value of a chunk or parameter, in a chunk that has a packet to itself. */
static void echo(struct wire *wire, struct association *association, uint8_t type,
                 const uint8_t *original)
{
    if (association->open)
        close_frame(wire, association);
    size_t length = load_be16(original + 2);
    memcpy(add_chunk(wire, association, type, 0, length) + CHUNK_HEADER, original + CHUNK_HEADER,
           round_up(length, 4) - CHUNK_HEADER);
    close_frame(wire, association);
}

void wire_connect(struct wire *wire)
{
    for (size_t link = 0; link < wire->plan->link_count; link++) {
        struct association *association = &wire->associations[link];
        if (!association->is_ours)
            continue;
        uint8_t *init = add_chunk(wire, association, INIT, 0, INIT_CHUNK);
        store_be32(init + 4, association->address); /* any tag will do */
        store_be32(init + 8, FAR_WINDOW);
        store_be32(init + 12, WIRE_STREAMS << 16 | WIRE_STREAMS);
        store_be32(init + 16, FIRST_TSN);
        close_frame(wire, association);
    }
}

uint8_t *wire_message(struct wire *wire, link_id link, uint16_t stream, size_t length)
{
    struct association *association = &wire->associations[link];
    uint8_t *chunk = add_chunk(wire, association, DATA, WHOLE_MESSAGE, DATA_CHUNK + length);
    store_be32(chunk + 4, association->next_tsn++);
    store_be32(chunk + 8, (uint32_t)stream << 16 | association->sequences[stream]++);
    store_be32(chunk + 12, wire->plan->payload_protocol);
    return chunk + DATA_CHUNK;
}

void wire_flush(struct wire *wire)
{
    for (size_t link = 0; link < wire->plan->link_count; link++)
        if (wire->associations[link].open || wire->associations[link].owes_sack)
            close_frame(wire, &wire->associations[link]);
}

uint16_t wire_take(struct wire *wire, struct rte_mbuf **frames, uint16_t most)
{
    uint16_t count = min_u64(most, wire->ready_count);
    for (uint16_t i = 0; i < count; i++)
        frames[i] = wire->ready[wire->ready_first++ % WIRE_FRAMES];
    wire->ready_count -= count;
    return count;
}

static void see_init_ack(struct wire *wire, struct association *association, const uint8_t *chunk)
{
    association->tag = load_be32(chunk + 4);
    association->cumulative_tsn = load_be32(chunk + 16) - 1;
    const uint8_t *end = chunk + load_be16(chunk + 2);
    for (const uint8_t *at = chunk + INIT_CHUNK; at < end; at += round_up(load_be16(at + 2), 4))
        if (load_be16(at) == STATE_COOKIE)
            echo(wire, association, COOKIE_ECHO, at);
}

static void see_chunk(struct wire *wire, link_id link, const uint8_t *chunk)
{
    struct association *association = &wire->associations[link];
    if (LIKELY(chunk[0] == DATA)) {
        association->owes_sack = true;
        if (UNLIKELY(load_be32(chunk + 4) != association->cumulative_tsn + 1))
            return;
        association->cumulative_tsn++;
        wire->host.deliver(wire->host.context, link, chunk + DATA_CHUNK,
                           load_be16(chunk + 2) - DATA_CHUNK);
    } else if (chunk[0] == INIT_ACK) {
        see_init_ack(wire, association, chunk);
    } else if (chunk[0] == COOKIE_ACK) {
        wire->host.established(wire->host.context, link);
    } else if (chunk[0] == HEARTBEAT) {
        echo(wire, association, HEARTBEAT_ACK, chunk);
    } else if (chunk[0] == ABORT) {
        fatal("the gateway aborted an association");
    }
}

static link_id link_at(const struct wire *wire, uint32_t address)
{
    uint32_t link = address - wire->associations[0].address;
    return link < wire->plan->link_count ? link : NO_LINK;
}

static void see_arp(struct wire *wire, const struct rte_arp_hdr *request)
{
    const struct rte_arp_ipv4 *asked = &request->arp_data;
    if (be16toh(request->arp_opcode) != RTE_ARP_OP_REQUEST ||
        link_at(wire, be32toh(asked->arp_tip)) == NO_LINK)
        return;
    struct rte_arp_hdr reply = *request;
    reply.arp_opcode = htobe16(RTE_ARP_OP_REPLY);
    reply.arp_data = (struct rte_arp_ipv4){FAR_MAC, asked->arp_tip, asked->arp_sha, asked->arp_sip};
    struct rte_mbuf *frame = new_frame(wire);
    memcpy(append(frame, sizeof reply), &reply, sizeof reply);
    post(wire, frame, RTE_ETHER_TYPE_ARP);
}

void wire_see(struct wire *wire, const struct rte_mbuf *frame)
{
    const uint8_t *payload = rte_pktmbuf_mtod_offset(frame, const uint8_t *, ETHERNET);
    if (UNLIKELY(load_be16(payload - 2) == RTE_ETHER_TYPE_ARP)) {
        see_arp(wire, (const struct rte_arp_hdr *)payload);
        return;
    }
    link_id link = link_at(wire, load_be32(payload + 16));
    if (UNLIKELY(link == NO_LINK || !wire->associations[link].is_ours))
        fatal("the gateway sent a frame to no link of that queue");
    const uint8_t *end = payload + load_be16(payload + 2);
    for (const uint8_t *chunk = payload + IPV4 + COMMON_HEADER; chunk < end;
         chunk += round_up(load_be16(chunk + 2), 4))
        see_chunk(wire, link, chunk);
}
