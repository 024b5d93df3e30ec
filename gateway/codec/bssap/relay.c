/* What a relay reads and rewrites, in messages that it need not understand. */
#include "gateway/codec/bssap/ie.h"

struct gsgw_octets gsgw_bssap_ies(const uint8_t *octets, size_t length)
{
    return length ? (struct gsgw_octets){octets + 1, length - 1} : (struct gsgw_octets){NULL, 0};
}

bool gsgw_bssap_next(struct gsgw_octets *rest, struct gsgw_bssap_ie *ie)
{
    if (rest->length < IE_HEADER || rest->at[1] > rest->length - IE_HEADER)
        return false;
    *ie = (struct gsgw_bssap_ie){rest->at[0], {rest->at + IE_HEADER, rest->at[1]}};
    rest->at += IE_HEADER + ie->value.length;
    rest->length -= IE_HEADER + ie->value.length;
    return true;
}

/* NULL in `at` if there is no such IE, or if it is cut off. */
static inline struct gsgw_octets value_of(const uint8_t *octets, size_t length, uint8_t iei)
{
    size_t at = 1 + IE_HEADER; /* a value, after its IEI and its length */
    while (at <= length && octets[at - 2] != iei)
        at += octets[at - 1] + IE_HEADER;
    if (at > length || octets[at - 1] > length - at)
        return (struct gsgw_octets){NULL, 0};
    return (struct gsgw_octets){octets + at, octets[at - 1]};
}

bool gsgw_bssap_find(const uint8_t *octets, size_t length, uint8_t iei, struct gsgw_octets *value)
{
    *value = value_of(octets, length, iei);
    return value->at != NULL;
}

bool gsgw_bssap_imsi(const uint8_t *octets, size_t length, gsgw_digits *imsi)
{
    return decode_imsi_value(value_of(octets, length, GSGW_IE_IMSI), imsi);
}

bool gsgw_bssap_number(const uint8_t *octets, size_t length, uint8_t iei, gsgw_digits *number)
{
    return decode_number_value(value_of(octets, length, iei), number);
}

bool gsgw_bssap_update_lai(const uint8_t *octets, size_t length, uint64_t *lai)
{
    uint8_t type = length ? octets[0] : 0;
    if (type != GSGW_BSSAP_LOCATION_UPDATE_REQUEST && type != GSGW_BSSAP_LOCATION_UPDATE_ACCEPT)
        return false;

    /* The LAI IE of a request is the area that the mobile has left. */
    uint8_t iei = type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST ? GSGW_IE_CGI : GSGW_IE_LAI;
    struct gsgw_octets value = value_of(octets, length, iei);
    if (value.length < LAI_LENGTH)
        return false;
    *lai = lai_as_integer(value.at);
    return true;
}

unsigned gsgw_imsi_hash(gsgw_digits imsi)
{
    unsigned count = tbcd_count(imsi);
    if (count == 0)
        return 0;
    unsigned last_four = (unsigned)(imsi << (64 - 4 * count) >> 48);
    return (last_four & 0xf) * 100 + (last_four >> 4 & 0xf) * 10 + (last_four >> 8 & 0xf);
}

size_t gsgw_bssap_replaced_length(const uint8_t *octets, size_t length, uint8_t iei,
                                  gsgw_digits number)
{
    struct gsgw_octets old = value_of(octets, length, iei);
    return old.at ? length - old.length + number_value_length(number) : length;
}

size_t gsgw_bssap_replace_number(const uint8_t *octets, size_t length, uint8_t iei,
                                 gsgw_digits number, uint8_t *buffer, size_t size)
{
    struct gsgw_octets old = value_of(octets, length, iei);
    struct gsgw_octets rest = {octets, length};
    struct writer writer = writer_over(buffer, size);
    if (old.at) {
        size_t start = (size_t)(old.at - octets);
        write_view(&writer, (struct gsgw_octets){octets, start - 1});
        write_u8(&writer, (uint8_t)number_value_length(number));
        write_number_value(&writer, number);
        rest = (struct gsgw_octets){old.at + old.length, length - start - old.length};
    }
    write_view(&writer, rest);
    return writer_length(&writer);
}
