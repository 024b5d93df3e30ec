#include "gateway/config/source.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/io/clock.h"

#define UTF8_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE '\x1a'

static bool refuse_to_read(struct loader *loader)
{
    return refuse(loader, 1, "cannot read the file: %s; expected the path of a YAML configuration",
                  strerror(errno));
}

/* It polls before it reads, since a FIFO that has had no writer yet would read as empty. */
static bool read_all(struct loader *loader, int file, char *octets, size_t *length)
{
    nanos deadline = clock_now() + SOURCE_WAIT_MAX;
    for (*length = 0; *length <= SOURCE_SIZE_MAX;) {
        if (poll(&(struct pollfd){.fd = file, .events = POLLIN}, 1, poll_timeout(deadline)) == 0)
            return refuse(loader, 1,
                          "the file has no end within the limit of %g s; expected a regular file, "
                          "or a pipe whose writer finishes",
                          (double)SOURCE_WAIT_MAX / SECOND);
        ssize_t count = read(file, octets + *length, SOURCE_SIZE_MAX + 1 - *length);
        if (count == 0)
            break;
        if (count > 0)
            *length += count;
        else if (errno != EAGAIN && errno != EINTR)
            return refuse_to_read(loader);
    }
    return true;
}

char *source_read(struct loader *loader, size_t *length)
{
    int file = open(loader->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) {
        refuse_to_read(loader);
        return NULL;
    }
    /* Pages that are never written cost nothing, so one allocation serves every size. */
    char *octets = malloc(SOURCE_SIZE_MAX + 1);
    bool whole = octets ? read_all(loader, file, octets, length) : refuse_memory(loader);
    close(file);
    if (whole)
        return octets;
    free(octets);
    return NULL;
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
