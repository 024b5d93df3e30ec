#include "dataplane/sctp/packet.h"

#include "dataplane/base/crc32c.h"

#define CHECKSUM_OFFSET 8

/* The checksum is the one field that travels with its low octet first (appendix A). */
static uint32_t checksum_field(const uint8_t *packet)
{
    return __builtin_bswap32(load_be32(packet + CHECKSUM_OFFSET));
}

uint32_t sctp_checksum(const uint8_t *packet, size_t length)
{
    /* A CRC adds each word to its state, so adding the field beforehand makes it count as zero. */
    uint32_t before = crc32c(0, packet, CHECKSUM_OFFSET) ^ checksum_field(packet);
    return crc32c(before, packet + CHECKSUM_OFFSET, length - CHECKSUM_OFFSET);
}

bool sctp_checksum_is_good(const uint8_t *packet, size_t length)
{
    return checksum_field(packet) == sctp_checksum(packet, length);
}

bool sctp_packet_begin(const struct sctp_envelope *envelope, size_t size, struct writer *packet)
{
    const struct sctp_host *host = &envelope->endpoint->host;
    uint8_t *buffer = host->buffer(host->context, envelope->flow, size);
    if (UNLIKELY(!buffer)) {
        sctp_count(envelope->endpoint, SCTP_NO_BUFFER);
        return false;
    }
    store_be16(buffer, envelope->local_port);
    store_be16(buffer + 2, envelope->remote_port);
    store_be32(buffer + 4, envelope->tag);
    store_be32(buffer + CHECKSUM_OFFSET, 0);
    *packet = writer_over(buffer, size);
    packet->at += SCTP_COMMON_HEADER_SIZE;
    return true;
}

void sctp_packet_send(const struct sctp_envelope *envelope, struct writer *packet,
                      uint16_t fragment_to)
{
    const struct sctp_host *host = &envelope->endpoint->host;
    write_padding(packet);
    size_t length = packet->at - packet->start;
    if (LIKELY(!host->adds_checksum) || !host->adds_checksum(host->context, length, fragment_to))
        store_be32(packet->start + CHECKSUM_OFFSET,
                   __builtin_bswap32(crc32c(0, packet->start, length)));
    sctp_count(envelope->endpoint, SCTP_PACKETS_SENT);
    host->send(host->context, envelope->flow, length, fragment_to);
}

void sctp_send_chunk(const struct sctp_envelope *envelope, uint8_t type, uint8_t flags,
                     const struct sctp_cause *cause)
{
    struct writer packet;
    if (!sctp_packet_begin(envelope, SCTP_CONTROL_PACKET_SIZE, &packet))
        return;
    uint8_t *chunk = sctp_chunk_begin(&packet, type, flags);
    if (cause && cause->code)
        sctp_tlv_write(&packet, cause->code, cause->information,
                       min_u64(cause->length, packet.end - packet.at - SCTP_TLV_HEADER_SIZE));
    sctp_tlv_end(&packet, chunk);
    sctp_packet_send(envelope, &packet, 0);
    if (type == SCTP_CHUNK_ABORT)
        sctp_count(envelope->endpoint, SCTP_ABORTS_SENT);
}
