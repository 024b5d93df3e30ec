#include "bench/emulation/words.h"

#include <stdarg.h>
#include <stdio.h>

static PRINTF_LIKE(2, 0) void append(struct words *words, const char *format, va_list arguments)
{
    size_t room = sizeof words->text - words->length;
    words->length +=
        min_u64(vsnprintf(words->text + words->length, room, format, arguments), room - 1);
}

void words_extend(struct words *words, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(words, format, arguments);
    va_end(arguments);
}

void words_add(struct words *words, const char *format, ...)
{
    if (words->length)
        words_extend(words, " ");
    va_list arguments;
    va_start(arguments, format);
    append(words, format, arguments);
    va_end(arguments);
}

void words_add_lai(struct words *words, const char *key, const struct gsgw_lai *lai)
{
    words_add(words, "%s=%03u-%0*u-%u", key, lai->plmn.mcc, lai->plmn.three_digit_mnc ? 3 : 2,
              lai->plmn.mnc, lai->lac);
}

void words_add_octets(struct words *words, const char *key, struct gsgw_octets octets)
{
    words_add(words, "%s=", key);
    for (size_t i = 0; i < octets.length; i++)
        words_extend(words, "%02x", octets.at[i]);
}

void words_add_choice(struct words *words, const char *key, const char *const *names,
                      unsigned value)
{
    unsigned at = 0;
    while (names[at] && at < value)
        at++;
    if (names[at])
        words_add(words, "%s=%s", key, names[at]);
    else
        words_add(words, "%s=%u", key, value);
}
