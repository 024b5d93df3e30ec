/* The thread that takes one trace from the workers' mailboxes to its reader. */
#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/explain/trace.h"
#include "gateway/daemon/explain/wall_clock.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/worker.h"
#include "gateway/explain/wording.h"

#define LOOK_EVERY_MS 10
#define START_WITHIN (5 * SECOND)
#define OUTPUT_SIZE (4 * TRANSPORT_MESSAGE_MAX)
#define LINE_MAX_OCTETS (2 * TRANSPORT_MESSAGE_MAX + 4096)

struct stream {
    struct trace *trace;
    const char *end; /* why it has been detached */
    bool broken;
    uint64_t lost_told;
    const struct trace_record *heads[PLAN_WORKERS_MAX];
    size_t length;
    char output[OUTPUT_SIZE], hex[2 * TRANSPORT_MESSAGE_MAX + 1];
};

void trace_attach(struct trace *trace)
{
    for (unsigned i = 0; i < trace->worker_count; i++) {
        trace->workers[i].witness.traces[trace->place] = trace;
        trace->workers[i].witness.tap.listeners++;
    }
}

void trace_detach(struct trace *trace)
{
    for (unsigned i = 0; i < trace->worker_count; i++) {
        trace->workers[i].witness.tap.listeners--;
        trace->workers[i].witness.traces[trace->place] = NULL;
    }
    rcu_wait_for_readers();
}

static void end_for(struct stream *stream, const char *why)
{
    if (!stream->end)
        trace_detach(stream->trace);
    stream->end = stream->end ? stream->end : why;
}

/* Waits a moment for `events`, and sees to whatever ends the trace, even if its reader is stuck. */
static bool await(struct stream *stream, short events, int timeout)
{
    const struct trace *trace = stream->trace;
    struct pollfd wait = {trace->socket, (short)(events | (stream->end ? 0 : POLLRDHUP)), 0};
    poll(&wait, 1, timeout);
    stream->broken |= wait.revents & (POLLHUP | POLLERR | POLLNVAL) || trace->displaced ||
                      (trace->gateway_stops && events && !(wait.revents & events));
    if (trace->gateway_stops)
        end_for(stream, "the gateway is stopping");
    else if (stream->broken || wait.revents & POLLRDHUP)
        end_for(stream, "interrupted");
    else if (clock_now() >= trace->deadline)
        end_for(stream, "its time is up");
    return wait.revents & events;
}

static void flush(struct stream *stream)
{
    for (size_t sent = 0; sent < stream->length && !stream->broken;) {
        bool has_room = await(stream, POLLOUT, 10 * LOOK_EVERY_MS);
        stream->trace->stalled_since = has_room ? 0 : stream->trace->stalled_since ?: clock_now();
        if (!has_room)
            continue;
        ssize_t count = send(stream->trace->socket, stream->output + sent, stream->length - sent,
                             MSG_NOSIGNAL | MSG_DONTWAIT);
        stream->broken |= count < 0 && errno != EAGAIN;
        sent += count > 0 ? count : 0;
    }
    stream->length = 0;
}

static void put_line(struct stream *stream, json_t *line)
{
    size_t length =
        json_dumpb(line, stream->output + stream->length, LINE_MAX_OCTETS, JSON_COMPACT);
    json_decref(line);
    if (!length || length > LINE_MAX_OCTETS)
        return;
    stream->length += length;
    stream->output[stream->length++] = '\n';
    if (stream->length + LINE_MAX_OCTETS >= OUTPUT_SIZE)
        flush(stream);
}

static const char *or_null(const char *name)
{
    return *name ? name : NULL;
}

static json_t *describe_message(struct stream *stream, const struct trace_record *record)
{
    static const char digits[] = "0123456789abcdef";
    size_t length = min_u64(record->length, TRANSPORT_MESSAGE_MAX);
    for (size_t i = 0; i < length; i++) {
        stream->hex[2 * i] = digits[record->octets[i] >> 4];
        stream->hex[2 * i + 1] = digits[record->octets[i] & 15];
    }
    char peer[IP_TEXT_SIZE], gateway[IP_TEXT_SIZE];
    return json_pack("{s:s, s:s, s:i, s:s, s:s, s:s?, s:s%}", "direction",
                     record->incoming ? "in" : "out", "link", record->link, "link_number",
                     record->link_number, "peer_address", ip_format(&record->peer, peer),
                     "gateway_address", ip_format(&record->gateway, gateway), "dialect",
                     !record->gs     ? NULL
                     : record->draft ? "gsm0918-draft"
                                     : "ts29018",
                     "m3ua", stream->hex, 2 * length);
}

static json_t *describe(struct stream *stream, const struct trace_record *record, int64_t offset)
{
    char imsi[GSGW_DIGITS_TEXT_SIZE];
    json_t *line = json_pack("{s:I, s:s?, s:s?, s:s?}", "microseconds",
                             (json_int_t)((record->time + offset) / MICROSECOND), "from",
                             or_null(record->from), "to", or_null(record->to), "imsi",
                             record->imsi ? gsgw_digits_format(record->imsi, imsi) : NULL);
    json_object_update_new(
        line, record->fate == FATE_SENT
                  ? describe_message(stream, record)
                  : json_pack("{s:s?, s:s, s:s?}", "type",
                              record->type ? gsgw_bssap_type_name(record->type) : NULL, "outcome",
                              fate_name(record->fate), "reason", fate_drop_name(record->fate)));
    return line;
}

/* The worker whose next record is the oldest, if that is older than `before`; else -1. */
static int oldest_lane(struct stream *stream, nanos before)
{
    int oldest = -1;
    for (unsigned i = 0; i < stream->trace->worker_count; i++) {
        if (!stream->heads[i])
            stream->heads[i] = mailbox_take(&stream->trace->lanes[i].mailbox);
        if (stream->heads[i] && stream->heads[i]->time < before) {
            before = stream->heads[i]->time;
            oldest = (int)i;
        }
    }
    return oldest;
}

/* Whatever led to a record from before this call has been posted, so the order is the true one. */
static bool pass_records(struct stream *stream)
{
    struct trace *trace = stream->trace;
    uint64_t lost = 0;
    for (unsigned i = 0; i < trace->worker_count; i++)
        lost += counter_read(&trace->lanes[i].lost);
    nanos before = clock_now();
    int64_t offset = wall_clock_offset();
    bool found = false;
    for (int lane; !stream->broken && (lane = oldest_lane(stream, before)) >= 0; found = true) {
        json_t *line = describe(stream, stream->heads[lane], offset);
        stream->heads[lane] = NULL;
        mailbox_release(&trace->lanes[lane].mailbox);
        put_line(stream, line);
    }
    if (lost != stream->lost_told)
        put_line(stream, json_pack("{s:I}", "lost", (json_int_t)(lost - stream->lost_told)));
    stream->lost_told = lost;
    flush(stream);
    return found;
}

/* Until gsgwctl speaks, the main thread may still be writing the reply. */
static bool await_start(struct stream *stream)
{
    char start;
    for (nanos limit = clock_now() + START_WITHIN; !stream->broken && clock_now() < limit;)
        if (await(stream, POLLIN, LOOK_EVERY_MS))
            return recv(stream->trace->socket, &start, 1, MSG_DONTWAIT) == 1;
    return false;
}

static void run(struct stream *stream)
{
    if (await_start(stream)) {
        while (!stream->end)
            await(stream, 0, pass_records(stream) ? 1 : LOOK_EVERY_MS);
        pass_records(stream);
        put_line(stream, json_pack("{s:s}", "end", stream->end));
        flush(stream);
    }
    end_for(stream, "it never started");
}

void *trace_stream(void *argument)
{
    struct trace *trace = argument;
    struct stream *stream = calloc(1, sizeof *stream);
    if (stream) {
        stream->trace = trace;
        run(stream);
    } else {
        trace_detach(trace);
    }
    free(stream);
    trace->ended = true; /* first, so that a reader who sees the end finds its place free */
    close(trace->socket);
    return NULL;
}
