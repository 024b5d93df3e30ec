/* The values of BSSAP+ information elements (TS 29.018 18.4). */
#pragma once

#include "gateway/codec/bssap/grammar.h"
#include "gateway/codec/tbcd.h"

#define LAI_LENGTH 5

extern const struct ie bssap_ies[]; /* by IEI, over a struct gsgw_bssap_message */

/* GSGW_IE_BIT of each that a message of this type must have. */
uint64_t bssap_mandatory_ies(uint8_t type);

/* The codings that the 1997 draft has too. */
extern const struct coding imsi_coding, tmsi_coding, lai_coding, opaque_coding;

/* Five octets as gsgw_bssap_update_lai gives them. */
static inline uint64_t lai_as_integer(const uint8_t *octets)
{
    return (uint64_t)load_be32(octets) << 8 | octets[4];
}

/* The two codings that a relay needs on every message. Octets past the longest value are ignored.
 */

enum {
    IDENTITY_TYPE_MASK = 0x07,
    IDENTITY_IMSI = 0x01,
    IDENTITY_TMSI = 0x04,
    IDENTITY_ODD = 0x08,
    IMSI_DIGITS_MIN = 6,
    NUMBER_INTERNATIONAL_E164 = 0x91,
    NUMBER_DIGITS_MIN = 3,
};

/* The first nibble of an IMSI of `count` digits. */
static inline unsigned imsi_marker(unsigned count)
{
    return IDENTITY_IMSI | (count % 2 ? IDENTITY_ODD : 0);
}

static inline bool decode_imsi_value(struct gsgw_octets value, gsgw_digits *imsi)
{
    uint64_t nibbles = LIKELY(value.length >= TBCD_OCTETS_MAX)
                           ? tbcd_load(value.at, TBCD_OCTETS_MAX)
                           : tbcd_load(value.at, value.length);
    gsgw_digits digits = nibbles >> 4 | TBCD_FILLER << 60;
    unsigned count = tbcd_valid_count(digits);
    if (UNLIKELY(count < IMSI_DIGITS_MIN || (nibbles & 0xf) != imsi_marker(count)))
        return false;
    *imsi = digits;
    return true;
}

/* The first octet, the type of number, is not checked: the digits are what names the node. */
static inline bool decode_number_value(struct gsgw_octets value, gsgw_digits *number)
{
    if (value.length == 0)
        return false;
    gsgw_digits digits = tbcd_load(value.at + 1, min_u64(value.length - 1, TBCD_OCTETS_MAX));
    if (tbcd_valid_count(digits) < NUMBER_DIGITS_MIN)
        return false;
    *number = digits;
    return true;
}

static inline size_t number_value_length(gsgw_digits number)
{
    return 1 + tbcd_length(number);
}

static inline void write_number_value(struct writer *writer, gsgw_digits number)
{
    write_u8(writer, NUMBER_INTERNATIONAL_E164);
    write_tbcd(writer, number, tbcd_length(number));
}
