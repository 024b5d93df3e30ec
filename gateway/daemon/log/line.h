/* One line of the log, and how it is written as text or as JSON. */
#pragma once

#include <time.h>

#include "dataplane/base/log.h"

#define LINE_TEXT_SIZE 1024
#define LINE_RENDERED_SIZE (5 * LINE_TEXT_SIZE + 512) /* an octet may become \\xNN */
#define LINE_TIME_SIZE 48

struct line {
    struct timespec time;
    enum log_level level;
    unsigned suppressed; /* lines of its kind before it */
    const char *command; /* of an audit line, which also has a user; otherwise NULL */
    unsigned user;
    char text[LINE_TEXT_SIZE];
};

void line_compose(struct line *line, enum log_level level, const char *format, va_list arguments)
    PRINTF_LIKE(3, 0);

/* Returns the length, newline included. The result is UTF-8 with no other control character. */
size_t line_render(const struct line *line, bool json, char rendered[LINE_RENDERED_SIZE]);

/* RFC 3339, in UTC. Returns `text`. */
const char *line_time(struct timespec time, char text[LINE_TIME_SIZE]);
