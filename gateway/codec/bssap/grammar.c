#include "gateway/codec/bssap/grammar.h"

static bool in_range(const struct octet_range *range, uint8_t octet)
{
    return octet >= range->lowest && octet <= range->highest;
}

static bool decode_octet(const struct octet_range *range, uint8_t octet, uint8_t *field)
{
    octet &= range->mask;
    int value = in_range(range, octet) ? octet : range->otherwise;
    if (value == RESERVED)
        return false;
    *field = (uint8_t)value;
    return true;
}

static bool encode_octet(const struct octet_range *range, struct writer *writer, uint8_t octet)
{
    write_u8(writer, octet);
    return in_range(range, octet);
}

/* False, with the field as it was, if the value is syntactically wrong. */
static bool decode_ie(const struct ie *ie, struct gsgw_octets value, void *record)
{
    uint8_t *field = (uint8_t *)record + ie->field;
    if (!ie->coding)
        return value.length > 0 && decode_octet(&ie->range, value.at[0], field);
    return value.length >= ie->coding->shortest && ie->coding->decode(value, field);
}

void grammar_write_ie(struct writer *writer, const struct ie *ies, uint8_t iei, const void *record)
{
    uint8_t *header = write_room(writer, IE_HEADER);
    if (!header)
        return;

    const struct ie *ie = &ies[iei];
    const uint8_t *field = (const uint8_t *)record + ie->field;
    if (!(ie->coding ? ie->coding->encode(writer, field)
                     : encode_octet(&ie->range, writer, *field)))
        writer->failed = true;
    header[0] = iei;
    header[1] = (uint8_t)(writer->at - header - IE_HEADER);
}

static uint8_t iei_of(uint8_t slot)
{
    return slot & ~MANDATORY;
}

/*
 * The slot for `iei`, if it may come next: only optional IEs can be passed over. An IE that is
 * unknown, out of order or repeated has none (16.5 to 16.7).
 */
static const uint8_t *find_slot(const uint8_t *next, uint8_t iei)
{
    for (; *next; next++) {
        if (iei_of(*next) == iei)
            return next;
        if (*next & MANDATORY)
            break;
    }
    return NULL;
}

struct ies_found grammar_decode(const struct ie *ies, const struct message_kind *kind,
                                struct reader *reader, void *record)
{
    struct ies_found found = {.cause = GSGW_GS_NORMAL};
    const uint8_t *next = kind->slots;
    while (reader_left(reader) > 0) {
        uint8_t iei = read_u8(reader);
        struct gsgw_octets value = read_counted(reader);
        const uint8_t *slot = find_slot(next, iei);
        if (!slot)
            continue;

        next = slot + 1;
        found.seen |= GSGW_IE_BIT(iei);
        if (!reader->failed && decode_ie(&ies[iei], value, record))
            found.present |= GSGW_IE_BIT(iei);
        else if (*slot & MANDATORY)
            found.cause = GSGW_GS_INVALID_MANDATORY_IE;
    }

    for (; *next; next++)
        if (*next & MANDATORY)
            found.cause = GSGW_GS_MISSING_MANDATORY_IE;
    return found;
}

size_t grammar_encode(const struct ie *ies, const struct message_kind *kind, uint8_t type,
                      uint64_t present, const void *record, uint8_t *buffer, size_t size)
{
    struct writer writer = writer_over(buffer, size);
    write_u8(&writer, type);
    uint64_t unwritten = present;
    for (const uint8_t *slot = kind->slots; *slot; slot++) {
        uint64_t bit = GSGW_IE_BIT(iei_of(*slot));
        if (unwritten & bit)
            grammar_write_ie(&writer, ies, iei_of(*slot), record);
        else if (*slot & MANDATORY)
            return 0;
        unwritten &= ~bit;
    }
    return unwritten ? 0 : writer_length(&writer);
}
