/*
 * Where a layer sends lines for the operator. The owner of the sink decides what becomes of them:
 * a worker's sink limits their rate and queues them for another thread, so a call never blocks.
 */
#pragma once

#include <stdarg.h>

#include "dataplane/base/util.h"

enum log_level {
    LOG_LEVEL_INFO,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_ERROR,
};

struct log {
    /* NULL discards. The address of `format` identifies the kind of line, for rate limiting. */
    void (*write)(void *context, enum log_level level, const char *format, va_list arguments);
    void *context;
};

void log_line(const struct log *log, enum log_level level, const char *format, ...)
    PRINTF_LIKE(3, 4);
