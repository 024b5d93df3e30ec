#include "gateway/daemon/log/line.h"

#include <stdio.h>

#include "gateway/text/text.h"

static const char *const levels[] = {
    [LOG_LEVEL_INFO] = "info", [LOG_LEVEL_WARNING] = "warning", [LOG_LEVEL_ERROR] = "error"};

void line_compose(struct line *line, enum log_level level, const char *format, va_list arguments)
{
    clock_gettime(CLOCK_REALTIME, &line->time);
    line->level = level;
    line->suppressed = line->user = 0;
    line->command = NULL;
    vsnprintf(line->text, sizeof line->text, format, arguments);
}

const char *line_time(struct timespec time, char text[LINE_TIME_SIZE])
{
    struct tm utc;
    size_t used = strftime(text, LINE_TIME_SIZE, "%Y-%m-%dT%H:%M:%S", gmtime_r(&time.tv_sec, &utc));
    snprintf(text + used, LINE_TIME_SIZE - used, ".%03ldZ", time.tv_nsec / 1000000);
    return text;
}

/* The octets of the first character, or 0 if it is not one that may be shown. */
static size_t visible_length(const char *text)
{
    unsigned char first = *text;
    if (first < 0x80)
        return first >= ' ' && first != 0x7f;
    char character[5] = "";
    size_t length = strnlen(text, first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2);
    memcpy(character, text, length);
    return text_is_visible(character) ? length : 0;
}

/* A peer's text may neither forge a line nor steer a terminal. */
static char *escape(char *at, const char *text, bool json)
{
    while (*text) {
        size_t length = visible_length(text);
        if (json && (!length || *text == '"' || *text == '\\'))
            *at++ = '\\';
        if (length)
            at = mempcpy(at, text, length);
        else
            at += sprintf(at, "\\x%02x", (unsigned char)*text);
        text += length ? length : 1;
    }
    return at;
}

static char *as_text(char *at, const struct line *line, const char *time)
{
    at += sprintf(at, "%s %s: ", time, levels[line->level]);
    at = escape(at, line->text, false);
    if (line->suppressed)
        at += sprintf(at, " (%u more like this were not logged)", line->suppressed);
    return at;
}

static char *as_json(char *at, const struct line *line, const char *time)
{
    at +=
        sprintf(at, "{\"time\":\"%s\",\"level\":\"%s\",\"message\":\"", time, levels[line->level]);
    at = escape(at, line->text, true);
    *at++ = '"';
    if (line->command)
        at += sprintf(at, ",\"user\":%u,\"command\":\"%.64s\"", line->user, line->command);
    if (line->suppressed)
        at += sprintf(at, ",\"suppressed\":%u", line->suppressed);
    *at++ = '}';
    return at;
}

size_t line_render(const struct line *line, bool json, char rendered[LINE_RENDERED_SIZE])
{
    char time[LINE_TIME_SIZE];
    char *end = (json ? as_json : as_text)(rendered, line, line_time(line->time, time));
    *end++ = '\n';
    return end - rendered;
}
