#include "gateway/sheet/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <sys/stat.h>

/* Room for 100 million subscribers. */
#define SHEET_SIZE_MAX ((size_t)8 << 30)
#define SNIFF_SIZE 4096

static const char *encoding_of(const char *text, size_t length)
{
    if (length < 2)
        return NULL;
    if (memcmp(text, "\xff\xfe", 2) == 0 || (text[0] && !text[1]))
        return "UTF-16LE";
    return memcmp(text, "\xfe\xff", 2) == 0 || (!text[0] && text[1]) ? "UTF-16BE" : NULL;
}

static bool is_binary(const char *text, size_t length)
{
    return memchr(text, 0, length) && !encoding_of(text, length);
}

/* Stops early at what is plainly not text, which may be endless. */
static char *read_all(FILE *file, size_t *length, struct error *error)
{
    char *text = NULL;
    *length = 0;
    struct stat status;
    bool may_fit = fstat(fileno(file), &status) != 0 || (size_t)status.st_size < SHEET_SIZE_MAX;
    for (size_t size = SNIFF_SIZE; may_fit && size <= SHEET_SIZE_MAX; size *= 2) {
        char *larger = realloc(text, size + 1);
        if (!larger)
            break;
        text = larger;
        *length += fread(text + *length, 1, size - *length, file);
        if (ferror(file)) {
            error_set(error, "cannot read it: %s", strerror(errno));
            free(text);
            return NULL;
        }
        text[*length] = 0;
        if (*length < size || is_binary(text, *length))
            return text;
    }
    error_set(error, "it fills the memory or the limit of %zu GiB; expected it in parts",
              SHEET_SIZE_MAX >> 30);
    free(text);
    return NULL;
}

static char *to_utf8(char *text, size_t *length, const char *encoding, struct error *error)
{
    size_t in_left = *length, size = in_left / 2 * 3, out_left = size;
    char *result = calloc(size + 1, 1), *in = text, *out = result;
    iconv_t converter = iconv_open("UTF-8", encoding);
    bool opened = (intptr_t)converter != -1;
    bool converted =
        result && opened && iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1;
    if (opened)
        iconv_close(converter);
    free(text);
    *length = size - out_left;
    if (converted)
        return result;
    error_set(error, "it starts as %s but cannot be read as that; save it as UTF-8", encoding);
    free(result);
    return NULL;
}

char *sheet_text_load(const char *path, struct error *error)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");
    if (!file) {
        error_set(error, "cannot open it: %s", strerror(errno));
        return NULL;
    }
    size_t length;
    char *text = read_all(file, &length, error);
    if (file != stdin)
        fclose(file);
    const char *encoding = text ? encoding_of(text, length) : NULL;
    if (encoding)
        text = to_utf8(text, &length, encoding, error);
    if (!text)
        return NULL;
    if (strlen(text) != length) {
        error_set(error, "it is not text; from a spreadsheet, save it as CSV");
        free(text);
        return NULL;
    }
    return strncmp(text, "\xef\xbb\xbf", 3) == 0 ? memmove(text, text + 3, length - 2) : text;
}
