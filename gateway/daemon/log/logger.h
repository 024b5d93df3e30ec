/*
 * The log. A worker queues its lines for the main thread, and one more thread writes them, so a
 * blocked stderr stalls neither traffic nor commands.
 */
#pragma once

#include "dataplane/base/counter.h"
#include "dataplane/base/log.h"
#include "gateway/daemon/mailbox.h"

#define LOG_KINDS 256

struct log_settings;

/* Each kind of line has a rate of its own, so that a flood hides nothing else. */
struct log_limits {
    struct log_kind {
        _Atomic(const char *) format;
        _Atomic nanos busy_until; /* when its allowance will be whole again */
        _Atomic unsigned suppressed;
    } kinds[LOG_KINDS];
};

/* One worker's lines. */
struct log_queue {
    struct mailbox lines;
    int bell; /* an eventfd, written after each line */
    struct log_limits limits;
};

bool log_queue_init(struct log_queue *queue, int bell);
void log_queue_destroy(struct log_queue *queue);

/* For the worker. */
struct log log_queue_sink(struct log_queue *queue);

/* For any thread but a worker. It takes a lock for a moment, and never waits for stderr. */
extern const struct log log_to_stderr;

/* The same without a limit on the rate, for a caller that has its own. */
extern const struct log log_unlimited;

/* A line about a caller of the control socket. No level or rate leaves it out. */
void log_audit(unsigned user, const char *command, const char *format, ...) PRINTF_LIKE(3, 4);

/* Hides all but the first five digits of whatever could be an IMSI, unless `log` says not to. */
void log_mask(char *text);

/* Lines left out, by the rate limit or because stderr did not take them. */
uint64_t log_suppressed(void);

/* The rest is for the main thread. */

void log_configure(const struct log_settings *settings);

/* Before any other thread is made. What a library prints to stderr then becomes lines too. */
void log_start(void);

/* A line that stands as it is in a text log, such as why the gateway cannot start. */
void log_plain(enum log_level level, const char *prefix, const char *text);

void log_queue_print(struct log_queue *queue);

/* Says how many lines a flood that has ended left out. NULL stands for log_to_stderr's. */
void log_sweep(struct log_queue *queue);

/* Waits for what has been logged to be written, but not if stderr has been stuck for `patience`. */
void log_flush(nanos patience);
