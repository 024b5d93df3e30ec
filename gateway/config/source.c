#include "gateway/config/source.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE '\x1a'

static char *read_all(FILE *file, size_t *length)
{
    /* Pages that are never written cost nothing, so one allocation serves every size. */
    char *octets = malloc(SOURCE_SIZE_MAX + 1);
    if (!octets)
        return NULL;
    *length = fread(octets, 1, SOURCE_SIZE_MAX + 1, file);
    if (!ferror(file))
        return octets;
    free(octets);
    return NULL;
}

char *source_read(struct loader *loader, size_t *length)
{
    FILE *file = fopen(loader->path, "re");
    char *octets = file ? read_all(file, length) : NULL;
    if (!octets)
        refuse(loader, 1, "cannot read the file: %s; expected the path of a YAML configuration",
               strerror(errno));
    if (file)
        fclose(file);
    return octets;
}

unsigned source_line_at(struct source source, size_t offset)
{
    unsigned line = 1;
    for (size_t i = 0; i < offset && i < source.length; i++)
        line += source.text[i] == '\n';
    return line;
}

const char *source_line(struct source source, unsigned line)
{
    size_t at = 0;
    while (line > 1 && at < source.length)
        line -= source.text[at++] == '\n';
    return source.text + at;
}

/* YAML 1.2 section 5.2: by the mark, or by the zeros around a first character that is ASCII. */
static const char *wide_encoding(struct source raw)
{
    if (raw.length < 4)
        return NULL;
    const uint8_t *first = (const uint8_t *)raw.text;
    if (first[0] == 0 && first[1] == 0)
        return first[3] != 0 ? "UTF-32BE" : NULL;
    if (first[0] == 0 || (first[0] == 0xfe && first[1] == 0xff))
        return "UTF-16BE";
    if (first[1] == 0 || (first[0] == 0xff && first[1] == 0xfe))
        return first[2] == 0 && first[3] == 0 ? "UTF-32LE" : "UTF-16LE";
    return NULL;
}

/* `text` has `*length` octets of room, which becomes the length used. */
static bool convert(struct loader *loader, const char *encoding, struct source raw, char *text,
                    size_t *length)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return refuse(loader, 1, "this system cannot read %s; save the file as UTF-8", encoding);
    char *in = (char *)raw.text, *out = text;
    size_t converted = iconv(converter, &in, &raw.length, &out, length);
    iconv_close(converter);
    *length = out - text;
    if (converted != (size_t)-1)
        return true;
    return refuse(loader, source_line_at((struct source){text, *length}, *length),
                  "the file starts as %s, but this line is not; save it as UTF-8", encoding);
}

/* Text that was pasted from a web page or a word processor has no-break spaces. */
static size_t unify_white_space(char *text, size_t length)
{
    size_t kept = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] == '\r' && i + 1 < length && text[i + 1] == '\n')
            continue;
        if (strncmp(&text[i], NO_BREAK_SPACE, strlen(NO_BREAK_SPACE)) == 0)
            text[++i] = ' ';
        text[kept++] = text[i] == '\r' ? '\n' : text[i];
    }
    if (kept > 0 && text[kept - 1] == DOS_END_OF_FILE)
        kept--;
    text[kept] = '\0';
    return kept;
}

static bool prepare_lines(struct loader *loader, char *text, size_t length)
{
    unsigned number = 1;
    for (char *line = text; line < text + length; number++) {
        char *end = line + strcspn(line, "\n");
        if (*end == '\0' && end < text + length)
            return refuse(loader, number, "the file has a zero octet; expected YAML text");
        /* libyaml takes quadratic time over these, and no key has a use for one. */
        if (strncmp(line, "%TAG", 4) == 0)
            return refuse(loader, number, "%%TAG directives are not supported; remove this line");

        /* libyaml refuses a tab even before a comment or on a blank line, where it is harmless. */
        size_t indent = strspn(line, " \t");
        if (line + indent == end || line[indent] == '#')
            memset(line, ' ', indent);
        line = end + 1;
    }
    return true;
}

bool source_decode(struct loader *loader, struct source raw, struct source *decoded)
{
    if (raw.length > SOURCE_SIZE_MAX)
        return refuse(loader, 1, "the file is longer than the limit of %zu MiB, or has no end",
                      SOURCE_SIZE_MAX >> 20);

    /* Two octets of UTF-16 become at most three of UTF-8. */
    const char *encoding = wide_encoding(raw);
    size_t length = encoding ? raw.length + raw.length / 2 : raw.length;
    char *text = take_scratch(loader, length + 1);
    if (!text || (encoding && !convert(loader, encoding, raw, text, &length)))
        return false;
    if (!encoding && length > 0)
        memcpy(text, raw.text, length);

    length = unify_white_space(text, length);
    while (strncmp(text, UTF8_MARK, strlen(UTF8_MARK)) == 0) {
        text += strlen(UTF8_MARK);
        length -= strlen(UTF8_MARK);
    }
    *decoded = (struct source){text, length};
    return prepare_lines(loader, text, length);
}
