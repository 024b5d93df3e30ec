/* Point codes, E.164 numbers, PLMNs, LAIs, and ranges of hash values or NRIs. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "gateway/config/values.h"

static bool parse_point_code(struct scalar scalar, const char *text)
{
    return point_code_parse(scalar.variant, text, scalar.field);
}

/* No point code is in a list or a one-line section, so a comment can follow it. */
static void print_point_code(struct scalar scalar, FILE *out)
{
    char text[POINT_CODE_TEXT_SIZE];
    uint32_t code = *(const uint32_t *)scalar.field;
    fprintf(out, "%" PRIu32 "  # %s", code, point_code_format(scalar.variant, code, text));
}

static struct phrase expect_point_code(struct scalar scalar)
{
    char text[POINT_CODE_TEXT_SIZE];
    uint32_t max = point_code_max(scalar.variant);
    return phrase("an %s point code, from 0 to %" PRIu32 " or in three fields up to %s",
                  scalar.variant == GSGW_ITU ? "ITU" : "ANSI", max,
                  point_code_format(scalar.variant, max, text));
}

const struct value_type type_point_code = {
    .parse = parse_point_code, .print = print_point_code, .expected = expect_point_code};

static gsgw_digits digits_of(struct scalar scalar)
{
    return *(const gsgw_digits *)scalar.field;
}

/* E.123 writes a number with a plus and spaces, and people use dashes too. */
static bool parse_number(struct scalar scalar, const char *text)
{
    char digits[GSGW_DIGITS_TEXT_SIZE] = "";
    size_t count = 0;
    for (text += *text == '+'; *text; text++) {
        if (count > 0 && (*text == ' ' || *text == '-') && text[1] != '\0')
            continue;
        if (count == GSGW_DIGITS_MAX)
            return false;
        digits[count++] = *text;
    }
    return gsgw_digits_parse(digits, scalar.field);
}

static void print_number(struct scalar scalar, FILE *out)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    text_print_quoted(gsgw_digits_format(digits_of(scalar), text), out);
}

const struct value_type type_number = {.parse = parse_number,
                                       .print = print_number,
                                       .expectation = "an E.164 number of 1 to 15 digits"};

#define MCC_DIGITS 3

static bool parse_plmn(struct scalar scalar, const char *text)
{
    return parse_number(scalar, text) && strspn(text, "0123456789") >= MCC_DIGITS &&
           gsgw_digits_count(digits_of(scalar)) >= MCC_DIGITS + 2 &&
           gsgw_digits_count(digits_of(scalar)) <= MCC_DIGITS + 3;
}

static void print_plmn(struct scalar scalar, FILE *out)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    gsgw_digits_format(digits_of(scalar), text);
    fprintf(out, "\"%.*s-%s\"", MCC_DIGITS, text, text + MCC_DIGITS);
}

const struct value_type type_plmn = {
    .parse = parse_plmn,
    .print = print_plmn,
    .expectation = "an MCC of three digits and an MNC of two or three, such as 001-01"};

/* Takes from `least` to `most` decimal digits and a dash, and returns how many digits. */
static size_t take_lai_field(const char **text, size_t least, size_t most, uint16_t *field)
{
    size_t count = strspn(*text, "0123456789");
    if (count < least || count > most || (*text)[count] != '-')
        return 0;
    *field = strtoul(*text, NULL, 10);
    *text += count + 1;
    return count;
}

static bool parse_lai(struct scalar scalar, const char *text)
{
    struct optional_lai *lai = scalar.field;
    struct gsgw_plmn *plmn = &lai->value.plmn;
    if (!take_lai_field(&text, MCC_DIGITS, MCC_DIGITS, &plmn->mcc))
        return false;
    size_t mnc_digits = take_lai_field(&text, 2, 3, &plmn->mnc);
    char *end;
    unsigned long lac = strtoul(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    plmn->three_digit_mnc = mnc_digits == 3;
    lai->value.lac = lac;
    lai->present = true;
    return mnc_digits && isdigit((unsigned char)*text) && !*end && lac <= UINT16_MAX;
}

static void print_lai(struct scalar scalar, FILE *out)
{
    const struct gsgw_lai *lai = &((const struct optional_lai *)scalar.field)->value;
    fprintf(out, "\"%03u-%0*u-%u\"", lai->plmn.mcc, lai->plmn.three_digit_mnc ? 3 : 2,
            lai->plmn.mnc, lai->lac);
}

const struct value_type type_lai = {
    .parse = parse_lai,
    .print = print_lai,
    .expectation = "an MCC, an MNC and a LAC up to 65535, such as 001-01-65534 or 001-01-0xFFFE"};

static bool parse_range(struct scalar scalar, const char *text)
{
    uint64_t first, last;
    text += *text == '+';
    if (!take_decimal(&text, scalar.key->max, &first))
        return false;
    last = first;
    text += strspn(text, " ");
    if (*text == '-') {
        text += 1 + strspn(text + 1, " ");
        if (!take_decimal(&text, scalar.key->max, &last))
            return false;
    }
    *(struct range *)scalar.field = (struct range){first, last};
    return *text == '\0' && first <= last;
}

static void print_range(struct scalar scalar, FILE *out)
{
    const struct range *range = scalar.field;
    fprintf(out, "%u-%u", range->first, range->last);
}

static struct phrase expect_range(struct scalar scalar)
{
    return phrase("a rising range within 0-%" PRIu64 ", such as 0-%" PRIu64
                  ", or several in brackets",
                  scalar.key->max, scalar.key->max / 2);
}

const struct value_type type_range = {
    .parse = parse_range, .print = print_range, .expected = expect_range};
