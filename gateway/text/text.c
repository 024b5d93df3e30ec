#include "gateway/text/text.h"

#include <stdarg.h>
#include <string.h>

#define QUOTED_LENGTH_MAX 90
#define ESCAPE_SIZE 12
#define NOT_UTF8 UINT32_MAX

/* Controls, and what prints as nothing, passes for a space or reorders the line. */
static const struct {
    uint32_t first, last;
} invisible[] = {
    {0x00, 0x1f},     {0x7f, 0xa0},     {0xad, 0xad},        {0x61c, 0x61c},
    {0x2000, 0x200f}, {0x2028, 0x202f}, {0x205f, 0x206f},    {0xd800, 0xdfff},
    {0xfeff, 0xfeff}, {0xfff9, 0xffff}, {0xe0000, NOT_UTF8},
};

struct character {
    uint32_t code;
    size_t length; /* in octets */
};

struct phrase phrase(const char *format, ...)
{
    struct phrase made;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made.text, sizeof made.text, format, arguments);
    va_end(arguments);
    return made;
}

void phrase_append(struct phrase *phrase, const char *format, ...)
{
    size_t length = strlen(phrase->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(phrase->text + length, sizeof phrase->text - length, format, arguments);
    va_end(arguments);
}

static struct character next_character(const char *text)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const struct character stray = {NOT_UTF8, 1};
    const uint8_t *octets = (const uint8_t *)text;
    if (octets[0] < 0x80)
        return (struct character){octets[0], 1};
    if (octets[0] < 0xc0 || octets[0] >= 0xf8)
        return stray;

    size_t length = 2 + (octets[0] >= 0xe0) + (octets[0] >= 0xf0);
    uint32_t code = octets[0] & 0x7f >> length;
    for (size_t i = 1; i < length; i++) {
        if ((octets[i] & 0xc0) != 0x80)
            return stray;
        code = code << 6 | (octets[i] & 0x3f);
    }
    return code < least[length] ? stray : (struct character){code, length};
}

static bool is_visible(uint32_t code)
{
    for (size_t i = 0; i < COUNT_OF(invisible) && code >= invisible[i].first; i++)
        if (code <= invisible[i].last)
            return false;
    return true;
}

bool text_is_visible(const char *text)
{
    while (*text) {
        struct character character = next_character(text);
        if (!is_visible(character.code))
            return false;
        text += character.length;
    }
    return true;
}

void text_make_safe(char *text)
{
    while (*text) {
        struct character character = next_character(text);
        if (!is_visible(character.code))
            memset(text, '?', character.length);
        text += character.length;
    }
}

/* Takes one character from `text` and returns its safe form, which is in `safe`. */
static const char *escape_next(const char **text, char safe[ESCAPE_SIZE])
{
    const char *start = *text;
    struct character character = next_character(start);
    *text += character.length;

    if (character.code == '"' || character.code == '\\') {
        snprintf(safe, ESCAPE_SIZE, "\\%c", *start);
    } else if (is_visible(character.code)) {
        memcpy(safe, start, character.length);
        safe[character.length] = '\0';
    } else if (character.length == 1) {
        snprintf(safe, ESCAPE_SIZE, "\\x%02x", (uint8_t)*start);
    } else {
        snprintf(safe, ESCAPE_SIZE, character.code > 0xffff ? "\\U%08x" : "\\u%04x",
                 character.code);
    }
    return safe;
}

void text_print_quoted(const char *text, FILE *out)
{
    char safe[ESCAPE_SIZE];
    fputc('"', out);
    while (*text)
        fputs(escape_next(&text, safe), out);
    fputc('"', out);
}

/* Appends until the phrase is `limit` long, and marks the cut if there is one. */
static void append_escaped(struct phrase *shown, const char *text, size_t limit)
{
    char safe[ESCAPE_SIZE];
    char *end = strchr(shown->text, '\0');
    while (*text && end < shown->text + limit)
        end = stpcpy(end, escape_next(&text, safe));
    if (*text)
        phrase_append(shown, "...");
}

struct phrase quoted(const char *text)
{
    struct phrase shown = {"\""};
    append_escaped(&shown, text, QUOTED_LENGTH_MAX);
    phrase_append(&shown, "\"");
    return shown;
}

struct phrase shown_path(const char *path)
{
    struct phrase shown = {""};
    size_t length = strlen(path), limit = sizeof shown.text - 2 * (size_t)ESCAPE_SIZE;
    if (length > limit) {
        phrase_append(&shown, "...");
        path += length - limit + strlen(shown.text);
    }
    append_escaped(&shown, path, limit);
    return shown;
}
