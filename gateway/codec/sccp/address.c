/* Called and calling party addresses (Q.713 3.4, T1.112.3 3.4). */
#include "gateway/codec/sccp/point_code.h"
#include "gateway/codec/tbcd.h"

/* The address indicator. The variants swap the first two bits, and the fields that they announce.
 */
enum {
    ITU_HAS_POINT_CODE = 0x01,
    ITU_HAS_SSN = 0x02,
    ANSI_HAS_SSN = 0x01,
    ANSI_HAS_POINT_CODE = 0x02,
    FORMAT_SHIFT = 2,
    FORMAT_MAX = 0x0f,
    ROUTE_ON_SSN = 0x40,
    NATIONAL = 0x80,
};

enum {
    BCD_ODD = 1,
    BCD_EVEN = 2,
    NATURE_MASK = 0x7f,
    NATURE_ODD = 0x80, /* only where there is no encoding field */
};

/* The octets before a title's signals, in their order. */
enum {
    TRANSLATION_TYPE = 1 << 0,
    PLAN_AND_ENCODING = 1 << 1,
    NATURE = 1 << 2,
};

#define ITU_FULL_FORMAT 4
#define ANSI_FULL_FORMAT 1
#define TYPE_ONLY_FORMAT 2

/*
 * Most addresses are a subsystem and a full ITU title. For those, the one decoder and encoder are
 * compiled a second time with the indicator as a constant, which folds most of their tests away.
 */
#define USUAL_INDICATOR (ITU_FULL_FORMAT << FORMAT_SHIFT | ITU_HAS_SSN)
#define USUAL_HEADER 5 /* octets before the signals */

static const uint8_t title_fields[][FORMAT_MAX + 1] = {
    [GSGW_ITU] =
        {
            [1] = NATURE,
            [TYPE_ONLY_FORMAT] = TRANSLATION_TYPE,
            [3] = TRANSLATION_TYPE | PLAN_AND_ENCODING,
            [ITU_FULL_FORMAT] = TRANSLATION_TYPE | PLAN_AND_ENCODING | NATURE,
        },
    [GSGW_ANSI] =
        {
            [ANSI_FULL_FORMAT] = TRANSLATION_TYPE | PLAN_AND_ENCODING,
            [TYPE_ONLY_FORMAT] = TRANSLATION_TYPE,
        },
};

static inline enum gsgw_variant layout_of(enum gsgw_variant variant, bool national)
{
    return variant == GSGW_ANSI && national ? GSGW_ANSI : GSGW_ITU;
}

static inline uint8_t ssn_bit(enum gsgw_variant layout)
{
    return layout == GSGW_ANSI ? ANSI_HAS_SSN : ITU_HAS_SSN;
}

static inline uint8_t point_code_bit(enum gsgw_variant layout)
{
    return layout == GSGW_ANSI ? ANSI_HAS_POINT_CODE : ITU_HAS_POINT_CODE;
}

static inline gsgw_digits digits_of(struct gsgw_octets signals, bool odd)
{
    if (UNLIKELY(signals.length == 0 || signals.length > TBCD_OCTETS_MAX))
        return GSGW_DIGITS_EMPTY;
    uint64_t nibbles = tbcd_load(signals.at, signals.length);
    nibbles |= (odd ? TBCD_FILLER : 0) << (8 * signals.length - 4);
    return tbcd_valid_count(nibbles) ? nibbles : GSGW_DIGITS_EMPTY;
}

static ALWAYS_INLINE void read_title(struct reader *reader, unsigned fields,
                                     struct gsgw_sccp_address *address)
{
    if (fields & TRANSLATION_TYPE)
        address->translation_type = read_u8(reader);
    if (fields & PLAN_AND_ENCODING) {
        uint8_t octet = read_u8(reader);
        address->numbering_plan = octet >> 4;
        address->encoding = octet & 0x0f;
    }
    if (fields & NATURE) {
        uint8_t octet = read_u8(reader);
        address->nature_of_address = octet & NATURE_MASK;
        if (fields == NATURE)
            address->encoding = octet & NATURE_ODD ? BCD_ODD : BCD_EVEN;
    }
    address->signals = unread(reader);

    if (LIKELY(address->encoding == BCD_ODD || address->encoding == BCD_EVEN)) {
        address->digits = digits_of(address->signals, address->encoding == BCD_ODD);
    } else if (fields == TRANSLATION_TYPE) {
        address->digits = digits_of(address->signals, false);
        address->encoding = tbcd_count(address->digits) % 2 ? BCD_ODD : 0;
    }
}

static ALWAYS_INLINE bool decode_as(enum gsgw_variant variant, uint8_t indicator,
                                    struct reader reader,
                                    struct gsgw_sccp_address *restrict address)
{
    *address = (struct gsgw_sccp_address){
        .digits = GSGW_DIGITS_EMPTY,
        .route_on_ssn = indicator & ROUTE_ON_SSN,
        .national = indicator & NATIONAL,
        .title_format = indicator >> FORMAT_SHIFT & FORMAT_MAX,
    };

    enum gsgw_variant layout = layout_of(variant, address->national);
    bool ansi = layout == GSGW_ANSI;
    address->has_ssn = indicator & ssn_bit(layout);
    address->has_point_code = indicator & point_code_bit(layout);
    if (ansi && address->has_ssn)
        address->ssn = read_u8(&reader);
    if (address->has_point_code)
        address->point_code = read_point_code(&reader, layout);
    if (!ansi && address->has_ssn)
        address->ssn = read_u8(&reader);

    if (address->title_format)
        read_title(&reader, title_fields[layout][address->title_format], address);
    return !reader.failed;
}

static NOINLINE bool decode_any(enum gsgw_variant variant, struct gsgw_octets octets,
                                struct gsgw_sccp_address *address)
{
    struct reader reader = reader_of(octets);
    uint8_t indicator = read_u8(&reader);
    return decode_as(variant, indicator, reader, address);
}

bool gsgw_sccp_address_decode(enum gsgw_variant variant, struct gsgw_octets octets,
                              struct gsgw_sccp_address *address)
{
    struct reader reader = reader_of(octets);
    if (LIKELY(octets.length > USUAL_HEADER && read_u8(&reader) == USUAL_INDICATOR))
        return decode_as(GSGW_ITU, USUAL_INDICATOR, reader, address);
    return decode_any(variant, octets, address);
}

gsgw_digits gsgw_sccp_title_without_filler(const struct gsgw_sccp_address *address)
{
    struct gsgw_octets signals = address->signals;
    if (address->title_format != TYPE_ONLY_FORMAT || signals.length == 0 ||
        signals.at[signals.length - 1] >> 4 != 0)
        return GSGW_DIGITS_EMPTY;
    return digits_of(signals, true);
}

static ALWAYS_INLINE void write_title(struct writer *writer, unsigned fields,
                                      const struct gsgw_sccp_address *address)
{
    bool has_digits = address->digits != GSGW_DIGITS_EMPTY && address->digits != 0;
    unsigned count = tbcd_count(address->digits);
    uint8_t encoding = address->encoding;
    if (has_digits)
        encoding = count % 2 ? BCD_ODD : BCD_EVEN;

    if (fields & TRANSLATION_TYPE)
        write_u8(writer, address->translation_type);
    if (fields & PLAN_AND_ENCODING)
        write_u8(writer, (uint8_t)(address->numbering_plan << 4 | encoding));
    if (fields & NATURE) {
        bool odd = fields == NATURE && encoding == BCD_ODD;
        write_u8(writer, address->nature_of_address | (odd ? NATURE_ODD : 0));
    }
    if (!has_digits) {
        write_view(writer, address->signals);
        return;
    }

    /* The filler is 0 (3.4.2.3.1), unless a filler 0xF is all that shows the count to be odd. */
    uint64_t nibbles = address->digits;
    if (count % 2 && !(fields == TRANSLATION_TYPE && address->encoding == BCD_ODD))
        nibbles &= ~(TBCD_FILLER << 4 * count);
    write_tbcd(writer, nibbles, (count + 1) / 2);
}

static ALWAYS_INLINE size_t encode_as(enum gsgw_variant layout, uint8_t indicator,
                                      const struct gsgw_sccp_address *restrict address,
                                      uint8_t *restrict buffer, size_t size)
{
    bool ansi = layout == GSGW_ANSI;
    unsigned format = indicator >> FORMAT_SHIFT & FORMAT_MAX;
    struct writer writer = writer_over(buffer, size);
    write_u8(&writer, indicator);
    if (ansi && indicator & ANSI_HAS_SSN)
        write_u8(&writer, address->ssn);
    if (indicator & point_code_bit(layout))
        write_point_code(&writer, layout, address->point_code);
    if (!ansi && indicator & ITU_HAS_SSN)
        write_u8(&writer, address->ssn);
    if (format)
        write_title(&writer, title_fields[layout][format], address);
    return writer_length(&writer);
}

static NOINLINE size_t encode_any(enum gsgw_variant layout, uint8_t indicator,
                                  const struct gsgw_sccp_address *address, uint8_t *buffer,
                                  size_t size)
{
    return encode_as(layout, indicator, address, buffer, size);
}

size_t gsgw_sccp_address_encode(enum gsgw_variant variant, const struct gsgw_sccp_address *address,
                                uint8_t *buffer, size_t size)
{
    if ((address->title_format | address->numbering_plan | address->encoding) > 0x0f ||
        address->nature_of_address > NATURE_MASK)
        return 0;

    enum gsgw_variant layout = layout_of(variant, address->national);
    uint8_t indicator =
        address->title_format << FORMAT_SHIFT | (address->route_on_ssn ? ROUTE_ON_SSN : 0) |
        (address->national ? NATIONAL : 0) | (address->has_ssn ? ssn_bit(layout) : 0) |
        (address->has_point_code ? point_code_bit(layout) : 0);
    if (LIKELY(indicator == USUAL_INDICATOR && size > USUAL_HEADER))
        return encode_as(GSGW_ITU, USUAL_INDICATOR, address, buffer, size);
    return encode_any(layout, indicator, address, buffer, size);
}

struct gsgw_sccp_address gsgw_sccp_title_address(enum gsgw_variant variant, gsgw_digits number,
                                                 uint8_t ssn)
{
    bool ansi = variant == GSGW_ANSI;
    return (struct gsgw_sccp_address){
        .digits = number,
        .has_ssn = true,
        .national = ansi,
        .ssn = ssn,
        .title_format = ansi ? ANSI_FULL_FORMAT : ITU_FULL_FORMAT,
        .numbering_plan = GSGW_SCCP_PLAN_E164,
        .nature_of_address = ansi ? 0 : GSGW_SCCP_NATURE_INTERNATIONAL,
    };
}

struct gsgw_sccp_address gsgw_sccp_subsystem_address(enum gsgw_variant variant, uint32_t point_code,
                                                     uint8_t ssn)
{
    return (struct gsgw_sccp_address){
        .digits = GSGW_DIGITS_EMPTY,
        .point_code = point_code,
        .has_point_code = true,
        .has_ssn = true,
        .route_on_ssn = true,
        .national = variant == GSGW_ANSI,
        .ssn = ssn,
    };
}
