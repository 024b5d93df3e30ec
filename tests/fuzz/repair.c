#include "tests/fuzz/repair.h"

#include <net/ethernet.h>
#include <netinet/in.h>

#include "dataplane/sctp/packet.h"

#define IPV4_HEADER 20
#define IPV6_HEADER 40

static uint32_t sum_of(const uint8_t *octets, size_t length)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += i % 2 ? octets[i] : octets[i] << 8;
    return sum;
}

static void put_checksum(uint8_t *octets, size_t length, size_t field, uint32_t sum)
{
    if (length < field + 2)
        return;
    store_be16(octets + field, 0);
    for (sum += sum_of(octets, length); sum >> 16;)
        sum = (sum & 0xffff) + (sum >> 16);
    store_be16(octets + field, ~sum);
}

void repair_sctp(uint8_t *packet, size_t length)
{
    if (length >= SCTP_COMMON_HEADER_SIZE)
        store_be32(packet + 8, __builtin_bswap32(sctp_checksum(packet, length)));
}

static void repair_ipv4(uint8_t *header, size_t length, bool lengths_too)
{
    if (lengths_too)
        store_be16(header + 2, length);
    size_t offset = min_u64((header[0] & 15U) * 4, length);
    size_t end = max_u64(min_u64(load_be16(header + 2), length), offset);
    put_checksum(header, offset, 10, 0);
    if (load_be16(header + 6) & 0x3fff) /* a fragment */
        return;
    if (header[9] == IPPROTO_ICMP)
        put_checksum(header + offset, end - offset, 2, 0);
    else if (header[9] == IPPROTO_SCTP)
        repair_sctp(header + offset, end - offset);
}

static void repair_ipv6(uint8_t *header, size_t length, bool lengths_too)
{
    if (lengths_too)
        store_be16(header + 4, length - IPV6_HEADER);
    size_t offset = IPV6_HEADER, end = min_u64(IPV6_HEADER + load_be16(header + 4), length);
    uint8_t next = header[6];
    while ((next == IPPROTO_HOPOPTS || next == IPPROTO_DSTOPTS || next == IPPROTO_ROUTING) &&
           offset + 2 <= end) {
        next = header[offset];
        offset = min_u64(offset + 8 + 8 * header[offset + 1], end);
    }
    if (next == IPPROTO_ICMPV6)
        put_checksum(header + offset, end - offset, 2,
                     sum_of(header + 8, 32) + end - offset + next);
    else if (next == IPPROTO_SCTP)
        repair_sctp(header + offset, end - offset);
}

void repair_frame(uint8_t *frame, size_t length, bool lengths_too)
{
    size_t offset = ETHER_HDR_LEN;
    if (length >= offset && load_be16(frame + offset - 2) == ETHERTYPE_VLAN)
        offset += 4;
    if (length >= offset + IPV4_HEADER && load_be16(frame + offset - 2) == ETHERTYPE_IP)
        repair_ipv4(frame + offset, length - offset, lengths_too);
    else if (length >= offset + IPV6_HEADER && load_be16(frame + offset - 2) == ETHERTYPE_IPV6)
        repair_ipv6(frame + offset, length - offset, lengths_too);
}
