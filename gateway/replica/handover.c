#include "gateway/replica/handover.h"

#include "dataplane/base/crc32c.h"

#define MAGIC 0x4753484fU
#define CHECKSUM_SIZE 4

void handover_begin(struct archive *archive, bool own_addresses)
{
    archive_u32(archive, MAGIC);
    archive_u8(archive, HANDOVER_FORMAT);
    archive_u8(archive, own_addresses);
}

size_t handover_begin_part(struct archive *archive, enum handover_part part)
{
    return archive_begin(archive, part + 1);
}

bool handover_seal(struct archive *archive, struct error *error)
{
    archive_u32(archive, crc32c(0, archive->octets, archive->length));
    return !archive->failed || error_set(error, "out of memory for the handover");
}

bool handover_open(struct handover *handover, struct reader octets, struct error *error)
{
    const uint8_t *start = octets.at;
    if (read_u32(&octets) != MAGIC)
        return error_set(error, "the handover is corrupt: it does not start as one");
    if (!read_format(&octets, HANDOVER_FORMAT, "the handover", error))
        return false;
    if (reader_left(&octets) < CHECKSUM_SIZE)
        return error_set(error, "the handover is corrupt: it is cut short");
    octets.end -= CHECKSUM_SIZE;
    if (crc32c(0, start, octets.end - start) != load_be32(octets.end))
        return error_set(error, "the handover is corrupt: its checksum is wrong");

    *handover = (struct handover){.own_addresses = read_u8(&octets)};
    unsigned found = 0;
    uint16_t tag;
    for (struct reader part; read_section(&octets, &tag, &part);) {
        if (tag == 0 || tag > HANDOVER_PART_COUNT)
            continue;
        handover->parts[tag - 1] = part;
        found |= 1U << (tag - 1);
    }
    return (!octets.failed && found == (1U << HANDOVER_PART_COUNT) - 1) ||
           error_set(error, "the handover is corrupt: a part is missing");
}
