#include "gateway/replica/ends.h"

#include <stdio.h>

void progress_note_problem(struct progress *progress, const struct log *log, const char *format,
                           ...)
{
    char text[sizeof progress->status.problem];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strcmp(text, progress->status.problem) == 0)
        return;
    memcpy(progress->status.problem, text, strlen(text) + 1);
    log_line(log, LOG_LEVEL_WARNING, "replication: %s", text);
}

void progress_begin(struct progress *progress)
{
    const struct replica_status *old = &progress->status;
    *progress = (struct progress){.position = progress->position,
                                  .status = {.term = old->term,
                                             .batches = old->batches,
                                             .octets = old->octets,
                                             .repairs = old->repairs,
                                             .refused = old->refused}};
}
