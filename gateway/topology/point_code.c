/* Point codes as people write them (ITU-T Q.708, ANSI T1.111.8). */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "gateway/topology/topology.h"

#define FIELDS 3

static const struct notation {
    unsigned bits[FIELDS];
    char separator;
} notations[] = {
    [GSGW_ITU] = {{3, 8, 3}, '.'},
    [GSGW_ANSI] = {{8, 8, 8}, '-'},
};

uint32_t point_code_max(enum gsgw_variant variant)
{
    const unsigned *bits = notations[variant].bits;
    return (1U << (bits[0] + bits[1] + bits[2])) - 1;
}

const char *point_code_format(enum gsgw_variant variant, uint32_t point_code,
                              char text[POINT_CODE_TEXT_SIZE])
{
    const struct notation *notation = &notations[variant];
    /* The first field takes all that is left, so a peer's oversized code is shown as it is. */
    uint8_t last = point_code & ((1U << notation->bits[2]) - 1);
    uint8_t middle = point_code >> notation->bits[2];
    uint32_t first = point_code >> notation->bits[2] >> 8;
    snprintf(text, POINT_CODE_TEXT_SIZE, "%u%c%u%c%u", first & 0x1fffff, notation->separator,
             middle, notation->separator, last);
    return text;
}

static bool take_field(const char **text, uint32_t max, uint32_t *field)
{
    if (!isdigit((unsigned char)**text))
        return false;
    char *end;
    unsigned long long value = strtoull(*text, &end, 10);
    *text = end;
    *field = value;
    return value <= max;
}

bool point_code_parse(enum gsgw_variant variant, const char *text, uint32_t *point_code)
{
    const char *rest = text + (*text == '+');
    if (take_field(&rest, point_code_max(variant), point_code) && *rest == '\0')
        return true;

    *point_code = 0;
    for (size_t i = 0; i < FIELDS; i++) {
        unsigned bits = notations[variant].bits[i];
        uint32_t field;
        if (i > 0 && *text != '.' && *text != '-')
            return false;
        text += i > 0;
        if (!take_field(&text, (1U << bits) - 1, &field))
            return false;
        *point_code = *point_code << bits | field;
    }
    return *text == '\0';
}

struct network_name network_name(const struct topology *topology)
{
    struct network_name name;
    snprintf(name.text, sizeof name.text, "%s-%u-%u",
             topology->variant == GSGW_ANSI ? "ansi" : "itu", topology->network_indicator,
             topology->point_code);
    return name;
}
