/* Strings of up to 15 decimal digits, such as IMSIs and E.164 numbers, held in one integer. */
#ifndef GSGW_DIGITS_H
#define GSGW_DIGITS_H

#include <gsgw/octets.h>

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Digit i is in bits 4i to 4i+3, and every nibble after the last digit is 0xF. This is TBCD read as
 * a little-endian integer: leading zeros are kept, and equal strings are equal integers. No string
 * is 0.
 */
typedef uint64_t gsgw_digits;

#define GSGW_DIGITS_MAX 15
#define GSGW_DIGITS_TEXT_SIZE 16
#define GSGW_DIGITS_EMPTY UINT64_MAX

/* False unless `text` is 1 to 15 decimal digits. */
bool gsgw_digits_parse(const char *text, gsgw_digits *digits);

/* Returns `text`. */
const char *gsgw_digits_format(gsgw_digits digits, char text[GSGW_DIGITS_TEXT_SIZE]);

unsigned gsgw_digits_count(gsgw_digits digits);

/* Whether an integer from outside, such as a stored one, holds 1 to 15 decimal digits. */
bool gsgw_digits_valid(uint64_t digits);

/* False, with `digits` empty, unless the octets are 1 to 15 decimal digits and then only 0xF. */
bool gsgw_digits_from_tbcd(const uint8_t *octets, size_t length, gsgw_digits *digits);

/* Writes all 8 octets and returns how many hold digits. An odd count ends with the filler 0xF. */
size_t gsgw_digits_to_tbcd(gsgw_digits digits, uint8_t octets[8]);

#ifdef __cplusplus
}
#endif

#endif
