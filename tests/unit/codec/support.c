#include "tests/unit/codec/support.h"

#include <stdio.h>
#include <stdlib.h>

uint8_t *exact_room(size_t size)
{
    static uint8_t *blocks[512];
    static size_t next;
    uint8_t **block = &blocks[next++ % COUNT_OF(blocks)];
    free(*block);

    /* An empty block starts at the end of a real one. */
    *block = malloc(size ? size : 1);
    if (!*block)
        abort();
    memset(*block, 0xee, size);
    return size ? *block : *block + 1;
}

struct gsgw_octets exact_copy(const uint8_t *octets, size_t length)
{
    return (struct gsgw_octets){memcpy(exact_room(length), octets, length), length};
}

const char *compact(const char *text)
{
    char *packed = (char *)exact_room(strlen(text) + 1), *end = packed;
    for (; *text; text++)
        if (*text != ' ')
            *end++ = *text;
    *end = '\0';
    return packed;
}

struct gsgw_octets hex(const char *text)
{
    text = compact(text);
    size_t length = strlen(text) / 2;
    assert_int_equal(strspn(text, "0123456789abcdef"), 2 * length);
    uint8_t *octets = exact_room(length);
    for (size_t i = 0; i < length; i++)
        octets[i] = (uint8_t)strtoul((char[]){text[2 * i], text[2 * i + 1], '\0'}, NULL, 16);
    return (struct gsgw_octets){octets, length};
}

const char *hex_of(const uint8_t *octets, size_t length)
{
    char *text = (char *)exact_room(2 * length + 1);
    text[0] = '\0';
    for (size_t i = 0; i < length; i++)
        snprintf(text + 2 * i, 3, "%02x", octets[i]);
    return text;
}

void assert_same(struct gsgw_octets view, struct gsgw_octets expected)
{
    assert_int_equal(view.length, expected.length);
    if (view.length > 0)
        assert_memory_equal(view.at, expected.at, view.length);
}

void assert_inside(struct gsgw_octets part, struct gsgw_octets whole)
{
    if (part.length > 0)
        assert_true(part.at >= whole.at && part.at + part.length <= whole.at + whole.length);
}

gsgw_digits digits(const char *text)
{
    gsgw_digits parsed = 0;
    assert_true(gsgw_digits_parse(text, &parsed));
    return parsed;
}

uint32_t draw(uint32_t below)
{
    static uint64_t drawn;
    return (uint32_t)((mix64(++drawn) >> 32) * below >> 32);
}

gsgw_digits draw_digits(unsigned fewest, unsigned most)
{
    char text[GSGW_DIGITS_TEXT_SIZE] = {0};
    for (unsigned i = fewest + draw(most - fewest + 1); i > 0; i--)
        text[i - 1] = (char)('0' + draw(10));
    return digits(text);
}

struct gsgw_octets draw_octets(size_t length)
{
    uint8_t *octets = exact_room(length);
    for (size_t i = 0; i < length; i++)
        octets[i] = (uint8_t)draw(256);
    return (struct gsgw_octets){octets, length};
}

void sweep(const char *valid, void (*probe)(struct gsgw_octets input))
{
    uint8_t original[256], changed[sizeof original];
    struct gsgw_octets parsed = hex(valid);
    size_t length = parsed.length;
    assert_in_range(length, 1, sizeof original);
    memcpy(original, parsed.at, length);

    for (size_t prefix = 0; prefix <= length; prefix++)
        probe(exact_copy(original, prefix));
    for (size_t change = 0; change < length * 256; change++) {
        memcpy(changed, original, length);
        changed[change / 256] = (uint8_t)change;
        probe(exact_copy(changed, length));
    }
    for (unsigned round = 0; round < 4000; round++) {
        memcpy(changed, original, length);
        for (unsigned changes = 2 + draw(4); changes > 0; changes--)
            changed[draw(length)] = (uint8_t)draw(draw(2) ? 256 : 32);
        probe(exact_copy(changed, draw(4) ? length : draw(length)));
    }
}
