#include "gateway/daemon/logger.h"

#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>

#include "dataplane/io/clock.h"

#define TEXT_SIZE 512
#define QUEUE_SIZE (128 << 10)

/* Lines of one kind: a burst of 50, then 2 a second. */
#define LINE_COST (SECOND / 2)
#define ALLOWANCE (50 * LINE_COST)

struct line {
    struct timespec time;
    enum log_level level;
    unsigned suppressed; /* lines of its kind before it */
    char text[TEXT_SIZE];
};

PRINTF_LIKE(3, 0)
static void compose(struct line *line, enum log_level level, const char *format, va_list arguments)
{
    clock_gettime(CLOCK_REALTIME, &line->time);
    line->level = level;
    line->suppressed = 0;
    vsnprintf(line->text, sizeof line->text, format, arguments);
}

static void print(struct line *line)
{
    static const char *const levels[] = {
        [LOG_LEVEL_INFO] = "info", [LOG_LEVEL_WARNING] = "warning", [LOG_LEVEL_ERROR] = "error"};
    for (char *at = line->text; *at; at++) /* a peer's text may not forge a line */
        if ((unsigned char)*at < ' ' || *at == 0x7f)
            *at = '?';
    struct tm utc;
    char date[32], more[64] = "";
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", gmtime_r(&line->time.tv_sec, &utc));
    if (line->suppressed)
        snprintf(more, sizeof more, " (%u more like this were not logged)", line->suppressed);
    fprintf(stderr, "%s.%03ldZ %s: %s%s\n", date, line->time.tv_nsec / 1000000, levels[line->level],
            line->text, more);
}

PRINTF_LIKE(3, 0)
static void write_now(void *context, enum log_level level, const char *format, va_list arguments)
{
    (void)context;
    struct line line;
    compose(&line, level, format, arguments);
    print(&line);
}

const struct log log_to_stderr = {.write = write_now};

/* Were there more kinds than places, the rest would share a place and its allowance. */
static struct log_kind *kind_of(struct log_queue *queue, const char *format)
{
    size_t first = mix64((uintptr_t)format) % LOG_KINDS;
    for (size_t i = 0; i < LOG_KINDS; i++) {
        struct log_kind *kind = &queue->kinds[(first + i) % LOG_KINDS];
        if (!kind->format)
            kind->format = format;
        if (kind->format == format)
            return kind;
    }
    return &queue->kinds[first];
}

PRINTF_LIKE(3, 0)
static void enqueue(void *context, enum log_level level, const char *format, va_list arguments)
{
    struct log_queue *queue = context;
    struct log_kind *kind = kind_of(queue, format);
    nanos now = clock_now();
    nanos busy_until = max_u64(kind->busy_until, now) + LINE_COST;
    struct line *line =
        busy_until - now <= ALLOWANCE ? mailbox_put(&queue->lines, sizeof *line) : NULL;
    if (!line) {
        kind->suppressed++;
        counter_add(&queue->suppressed, 1);
        return;
    }
    compose(line, level, format, arguments);
    line->suppressed = kind->suppressed;
    kind->suppressed = 0;
    kind->busy_until = busy_until;
    mailbox_post(&queue->lines);
    eventfd_write(queue->bell, 1);
}

bool log_queue_init(struct log_queue *queue, int bell)
{
    *queue = (struct log_queue){.bell = bell};
    return mailbox_init(&queue->lines, QUEUE_SIZE, NULL);
}

void log_queue_destroy(struct log_queue *queue)
{
    mailbox_destroy(&queue->lines);
}

struct log log_queue_sink(struct log_queue *queue)
{
    return (struct log){enqueue, queue};
}

void log_queue_print(struct log_queue *queue)
{
    /* Released only at the end, which bounds the loop by the ring's size. */
    for (struct line *line; (line = mailbox_take(&queue->lines));)
        print(line);
    mailbox_release(&queue->lines);
}

void log_audit(unsigned user, const char *command, const char *format, ...)
{
    (void)user;
    (void)command;
    va_list arguments;
    va_start(arguments, format);
    write_now(NULL, LOG_LEVEL_INFO, format, arguments);
    va_end(arguments);
}

void log_mask(char *text)
{
    for (unsigned digits = 0; *text; text++) {
        digits = *text >= '0' && *text <= '9' ? digits + 1 : 0;
        if (digits > 5)
            *text = '*';
    }
}
