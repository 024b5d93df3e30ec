/* Lines to stderr. A worker only queues its lines, so a blocked stderr never stalls traffic. */
#pragma once

#include "dataplane/base/counter.h"
#include "dataplane/base/log.h"
#include "gateway/daemon/mailbox.h"

#define LOG_KINDS 128

/* One worker's lines. Each kind has a rate of its own, so that a flood hides nothing else. */
struct log_queue {
    struct mailbox lines;
    int bell; /* an eventfd, written after each line */
    struct log_kind {
        const char *format;
        nanos busy_until; /* when its allowance will be whole again */
        unsigned suppressed;
    } kinds[LOG_KINDS];
    struct counter suppressed;
};

bool log_queue_init(struct log_queue *queue, int bell);
void log_queue_destroy(struct log_queue *queue);

/* For the worker. */
struct log log_queue_sink(struct log_queue *queue);

/* For the main thread. */
void log_queue_print(struct log_queue *queue);

/* Writes at once, for the main thread. */
extern const struct log log_to_stderr;

/* A line about a caller of the control socket. No level or rate leaves it out. */
void log_audit(unsigned user, const char *command, const char *format, ...) PRINTF_LIKE(3, 4);

/* Hides all but the first five digits of whatever could be an IMSI. */
void log_mask(char *text);
