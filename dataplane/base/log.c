#include "dataplane/base/log.h"

void log_line(const struct log *log, enum log_level level, const char *format, ...)
{
    if (!log->write)
        return;
    va_list arguments;
    va_start(arguments, format);
    log->write(log->context, level, format, arguments);
    va_end(arguments);
}
