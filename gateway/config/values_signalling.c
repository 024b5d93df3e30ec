/* Point codes, E.164 numbers, PLMNs and ranges of the IMSI hash. */
#include <inttypes.h>
#include <string.h>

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

static bool parse_hash_range(struct scalar scalar, const char *text)
{
    uint64_t first, last;
    text += *text == '+';
    if (!take_decimal(&text, TOPOLOGY_HASH_VALUES - 1, &first))
        return false;
    last = first;
    text += strspn(text, " ");
    if (*text == '-') {
        text += 1 + strspn(text + 1, " ");
        if (!take_decimal(&text, TOPOLOGY_HASH_VALUES - 1, &last))
            return false;
    }
    *(struct hash_range *)scalar.field = (struct hash_range){first, last};
    return *text == '\0' && first <= last;
}

static void print_hash_range(struct scalar scalar, FILE *out)
{
    const struct hash_range *range = scalar.field;
    fprintf(out, "%u-%u", range->first, range->last);
}

const struct value_type type_hash_range = {
    .parse = parse_hash_range,
    .print = print_hash_range,
    .expectation = "a rising range within 0-999, such as 0-499, or several in brackets"};
