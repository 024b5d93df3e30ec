/*
 * A message that is a type octet and then IEs, described by two tables: one of IEs and one of
 * messages. TS 29.018 and the 1997 draft each have their pair, and share the code that follows it.
 */
#pragma once

#include <gsgw/bssap.h>

#include "gateway/codec/view.h"

#define IE_HEADER 2

/*
 * One way of coding a value. `decode` is given at least `shortest` octets, and ignores any that it
 * has no use for. Both return false for a value that the coding does not allow.
 */
struct coding {
    uint8_t shortest;
    bool (*decode)(struct gsgw_octets value, void *field);
    bool (*encode)(struct writer *writer, const void *field);
};

#define CODING(name, shortest) \
    const struct coding name##_coding = {shortest, decode_##name, encode_##name}

#define RESERVED (-1)

/* A value of one octet. Outside `lowest` to `highest` it is read as `otherwise`, or is RESERVED. */
struct octet_range {
    uint8_t mask; /* the bits that are not spare */
    uint8_t lowest, highest;
    int16_t otherwise;
};

struct ie {
    const char *name;
    size_t field;
    const struct coding *coding; /* NULL for one octet */
    struct octet_range range;
};

/* Rows of a table of IEs, which defines RECORD as the struct that holds their fields. */
/* clang-format off */
#define CODED(name, field, coding) {name, offsetof(RECORD, field), &coding##_coding, {0}}
#define BITS(name, field, mask)    {name, offsetof(RECORD, field), NULL, {mask, 0, mask, RESERVED}}
#define CHOICE(name, field, lowest, highest, otherwise) \
    {name, offsetof(RECORD, field), NULL, {0xff, lowest, highest, otherwise}}
/* clang-format on */

/* A slot is an IEI, with this bit if the IE is mandatory. */
#define MANDATORY 0x80
#define SLOTS_MAX 10

struct message_kind {
    const char *name;
    uint8_t directions;
    uint8_t slots[SLOTS_MAX + 1]; /* in wire order, and then 0 */
};

struct ies_found {
    uint64_t seen, present; /* GSGW_IE_BIT of those in their place, and of the sound among them */
    uint8_t cause;          /* of the fault that ranks first, or GSGW_GS_NORMAL */
};

/* Reads what follows the type into the fields of `record`, by TS 29.018 16.4 to 16.9. */
struct ies_found grammar_decode(const struct ie *ies, const struct message_kind *kind,
                                struct reader *reader, void *record);

/* 0 if it does not fit, a mandatory IE is missing, an IE has no slot, or a value is not valid. */
size_t grammar_encode(const struct ie *ies, const struct message_kind *kind, uint8_t type,
                      uint64_t present, const void *record, uint8_t *buffer, size_t size);

/* Writes one whole IE from its field. A value out of range fails the writer. */
void grammar_write_ie(struct writer *writer, const struct ie *ies, uint8_t iei, const void *record);
