#include "gateway/replica/ends.h"

#include <stdio.h>

void progress_note_problem(struct progress *progress, const struct replica_host *host,
                           const char *format, ...)
{
    char text[sizeof progress->status.problem];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strcmp(text, progress->status.problem) == 0)
        return;
    memcpy(progress->status.problem, text, strlen(text) + 1);
    log_line(&host->log, LOG_LEVEL_WARNING, "%s: %s", host->topic, text);
}

void progress_begin(struct progress *progress)
{
    const struct replica_status *old = &progress->status;
    *progress = (struct progress){.position = progress->position,
                                  .retention = progress->retention,
                                  .status = {.term = old->term,
                                             .batches = old->batches,
                                             .octets = old->octets,
                                             .waits = old->waits,
                                             .repairs = old->repairs,
                                             .refused = old->refused}};
}
