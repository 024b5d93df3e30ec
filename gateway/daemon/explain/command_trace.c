/* trace: the start and the end of one, on the main thread. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/control/call.h"
#include "gateway/daemon/explain/trace.h"
#include "gateway/daemon/rcu.h"

#define LANE_SIZE (2 << 20)
#define STALLED_AFTER (5 * SECOND)
#define DISPLACE_WITHIN (500 * MILLISECOND)
#define DURATION_MAX_MS ((uint64_t)7 * 24 * 3600 * 1000)

static bool read_name(struct call *call, const char *name, struct trace *trace)
{
    const struct topology *topology = call->topology;
    struct nearest nearest = {.typed = name};
    size_t parties = party_count(topology);
    for (size_t i = 0; i < parties + topology->link_set_count; i++) {
        const char *known =
            i < parties ? party_get(topology, i).name : topology->link_sets[i - parties].name;
        if (!*known)
            continue;
        if (strcmp(known, name) == 0) {
            memcpy(trace->name, known, sizeof trace->name);
            return true;
        }
        nearest_offer(&nearest, known);
    }
    call->argument = name;
    call_refuse_name(call, "node, pool or link set", "nodes", &nearest);
    return false;
}

static bool read_request(struct call *call, struct trace *trace)
{
    const char *imsi = call_text(call, "imsi"), *name = call_text(call, "node");
    uint64_t duration = 0;
    if (!imsi && !name)
        return error_set(&call->error, "trace needs --imsi IMSI, --node NODE or both");
    if ((imsi && !call_imsi(call, imsi, &trace->imsi)) || (name && !read_name(call, name, trace)) ||
        !call_number(call, "for_ms", 1, DURATION_MAX_MS, &duration))
        return false;
    trace->deadline = duration ? clock_now() + duration * MILLISECOND : NEVER;
    return true;
}

/* Only here, because this thread takes the workers' turns in a freeze, and does so outside RCU. */
static void destroy(struct trace *trace)
{
    for (unsigned i = 0; trace->lanes && i < trace->worker_count; i++)
        mailbox_destroy(&trace->lanes[i].mailbox);
    free(trace->lanes);
    free(trace);
}

static void reap(struct trace **place)
{
    pthread_join((*place)->thread, NULL);
    destroy(*place);
    *place = NULL;
}

/*
 * When all places are taken, a trace that nobody reads goes, so forgotten pagers cannot lock the
 * operator out. Its end waits for every worker, so this does not wait long for that.
 */
static void make_room(struct trace *const traces[TRACES_MAX])
{
    struct trace *stalled = NULL;
    for (size_t i = 0; i < TRACES_MAX; i++) {
        if (!traces[i] || traces[i]->ended)
            return;
        nanos since = traces[i]->stalled_since;
        if (!stalled && since && clock_now() > since + STALLED_AFTER)
            stalled = traces[i];
    }
    if (!stalled)
        return;
    stalled->displaced = true;
    rcu_offline();
    for (nanos end = clock_now() + DISPLACE_WITHIN; !stalled->ended && clock_now() < end;)
        usleep(1000);
    rcu_online();
}

static bool find_place(struct call *call, struct trace *trace)
{
    make_room(call->gateway->traces);
    for (trace->place = 0; trace->place < TRACES_MAX; trace->place++) {
        struct trace **place = &call->gateway->traces[trace->place];
        if (*place && (*place)->ended)
            reap(place);
        if (!*place)
            return true;
    }
    return error_set(&call->error,
                     "%d traces are running, which is the most there can be: end one of them",
                     TRACES_MAX);
}

static bool start(struct call *call, struct trace *trace)
{
    trace->workers = call->gateway->workers;
    trace->worker_count = call->topology->workers;
    trace->lanes = zeroed_lines(trace->worker_count * sizeof *trace->lanes);
    bool made = trace->lanes;
    for (unsigned i = 0; made && i < trace->worker_count; i++)
        made = mailbox_init(&trace->lanes[i].mailbox, LANE_SIZE, NULL);
    if (!made)
        return error_set(&call->error, "out of memory");
    trace->socket = fcntl(call->socket, F_DUPFD_CLOEXEC, 0);
    if (trace->socket < 0)
        return error_set(&call->error, "cannot keep the connection: %s", strerror(errno));

    trace_attach(trace);
    int failure = pthread_create(&trace->thread, NULL, trace_stream, trace);
    if (!failure) {
        pthread_setname_np(trace->thread, "trace");
        return true;
    }
    rcu_offline();
    trace_detach(trace);
    rcu_online();
    close(trace->socket);
    return error_set(&call->error, "cannot start a thread: %s", strerror(failure));
}

json_t *command_trace(struct call *call)
{
    struct trace *trace = calloc(1, sizeof *trace);
    if (!trace)
        return NULL;
    if (!read_request(call, trace) || !find_place(call, trace) || !start(call, trace)) {
        destroy(trace);
        return NULL;
    }
    call->gateway->traces[trace->place] = trace;
    return json_pack("{s:s}", "variant", call->topology->variant == GSGW_ANSI ? "ansi" : "itu");
}

void traces_end(struct gateway *gateway)
{
    for (size_t i = 0; i < TRACES_MAX; i++)
        if (gateway->traces[i])
            gateway->traces[i]->gateway_stops = true;
    for (size_t i = 0; i < TRACES_MAX; i++)
        if (gateway->traces[i])
            reap(&gateway->traces[i]);
}
