/* In place of the daemon's logger.c: every line goes into the story. */

#include "gateway/daemon/log/logger.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/story.h"

static PRINTF_LIKE(3, 0) void tell(void *context UNUSED, enum log_level level UNUSED,
                                   const char *format, va_list arguments)
{
    if (!story.out)
        return;
    char text[1024];
    vsnprintf(text, sizeof text, format, arguments);
    story_remark("%s: %s", running->process->name, text);
}

const struct log log_to_stderr = {tell, NULL}, log_unlimited = {tell, NULL};

struct log log_queue_sink(struct log_queue *queue UNUSED)
{
    return log_unlimited;
}

void log_audit(unsigned user UNUSED, const char *command UNUSED, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tell(NULL, LOG_LEVEL_INFO, format, arguments);
    va_end(arguments);
}

bool log_queue_init(struct log_queue *queue UNUSED, int bell UNUSED)
{
    return true;
}

uint64_t log_suppressed(void)
{
    return 0;
}

void log_queue_destroy(struct log_queue *queue UNUSED)
{
}

void log_queue_print(struct log_queue *queue UNUSED)
{
}

void log_sweep(struct log_queue *queue UNUSED)
{
}

void log_mask(char *text UNUSED)
{
}

void log_configure(const struct log_settings *settings UNUSED)
{
}

void log_flush(nanos patience UNUSED)
{
}
