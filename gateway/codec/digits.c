#include "gateway/codec/tbcd.h"

bool gsgw_digits_parse(const char *text, gsgw_digits *digits)
{
    size_t count = strspn(text, "0123456789");
    if (count == 0 || count > GSGW_DIGITS_MAX || text[count] != '\0')
        return false;

    gsgw_digits parsed = GSGW_DIGITS_EMPTY;
    while (count > 0)
        parsed = parsed << 4 | (unsigned)(text[--count] - '0');
    *digits = parsed;
    return true;
}

const char *gsgw_digits_format(gsgw_digits digits, char text[GSGW_DIGITS_TEXT_SIZE])
{
    size_t count = min_u64(tbcd_count(digits), GSGW_DIGITS_MAX);
    for (size_t i = 0; i < count; i++)
        text[i] = "0123456789abcdef"[digits >> 4 * i & 0xf];
    text[count] = '\0';
    return text;
}

unsigned gsgw_digits_count(gsgw_digits digits)
{
    return tbcd_count(digits);
}

bool gsgw_digits_valid(uint64_t digits)
{
    return tbcd_valid_count(digits) > 0;
}

bool gsgw_digits_from_tbcd(const uint8_t *octets, size_t length, gsgw_digits *digits)
{
    uint64_t nibbles = tbcd_load(octets, min_u64(length, TBCD_OCTETS_MAX));
    bool valid = tbcd_valid_count(nibbles) > 0;
    for (size_t i = TBCD_OCTETS_MAX; i < length; i++)
        valid &= octets[i] == 0xff;
    *digits = valid ? nibbles : GSGW_DIGITS_EMPTY;
    return valid;
}

size_t gsgw_digits_to_tbcd(gsgw_digits digits, uint8_t octets[8])
{
    uint64_t little_endian = htole64(digits);
    memcpy(octets, &little_endian, sizeof little_endian);
    return tbcd_length(digits);
}
