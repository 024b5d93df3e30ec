/* What the commands call of the rest of the daemon, which is not linked, is done here in place. */
#include "tests/fuzz/daemon.h"

#include "gateway/daemon/explain/trace.h"
#include "gateway/daemon/ha/commands.h"
#include "gateway/daemon/log/line.h"
#include "gateway/daemon/role.h"
#include "tests/fuzz/station.h"

#define UNUSED __attribute__((unused))

static struct config config;
static struct worker only;
static struct gateway running;

static void follow_station(void)
{
    running.coordinator.view = only.view = station.view;
    only.now = station.now;
    only.links = station.links;
}

struct gateway *daemon_enter(void)
{
    running.config = &config;
    running.topology = only.topology = station.topology;
    running.subscribers = station.subscribers;
    running.workers = &only;
    only.gateway = &running;
    only.partitions = subscribers_share(station.subscribers, 0);
    REQUIRE(history_init(&only.witness.history, 1));
    follow_station();
    return &running;
}

void daemon_leave(void)
{
    history_destroy(&only.witness.history);
    free(only.errand.data);
    only.errand.data = NULL;
}

void *errand_prepare(struct worker *worker, size_t size, struct error *error UNUSED)
{
    REQUIRE(worker == &only);
    free(only.errand.data);
    return only.errand.data = malloc(size);
}

bool errand_run(struct worker *worker, errand_task *task, struct error *error UNUSED)
{
    task(worker, worker->errand.data);
    station_settle();
    follow_station();
    return true;
}

bool coordinator_command(struct coordinator *coordinator UNUSED, const struct peer_event *command,
                         struct error *error UNUSED)
{
    peers_take(station.peers, command, station.now);
    station_settle();
    follow_station();
    return true;
}

/* A caller's words reach the log, where they must stay one line, and valid JSON. */
void log_audit(unsigned user, const char *command, const char *format, ...)
{
    struct line line;
    char rendered[LINE_RENDERED_SIZE];
    va_list arguments;
    va_start(arguments, format);
    line_compose(&line, LOG_LEVEL_INFO, format, arguments);
    va_end(arguments);
    line.command = command;
    line.user = user;
    rendered[line_render(&line, false, rendered) - 1] = '\0';
    REQUIRE(is_one_line(rendered));
    json_t *parsed = json_loadb(rendered, line_render(&line, true, rendered), 0, NULL);
    REQUIRE(parsed);
    json_decref(parsed);
}

void log_mask(char *text UNUSED)
{
}

void log_flush(nanos patience UNUSED)
{
}

uint64_t log_suppressed(void)
{
    return 0;
}

uint64_t gateway_drops(const struct gateway *gateway, enum drop_reason reason)
{
    return counter_read(&links_counters(gateway->workers->links)->drops[reason]);
}

void network_counters(const struct network *network UNUSED, counter_visitor *visit UNUSED,
                      void *context UNUSED)
{
}

void transport_link_status(struct transport *transport UNUSED, link_id link,
                           struct transport_link_status *status)
{
    *status = (struct transport_link_status){.connected = link % 2, .path_count = 1};
}

struct role_status role_status(const struct gateway *gateway UNUSED)
{
    return (struct role_status){.active = true};
}

void ha_add_status(const struct gateway *gateway UNUSED, json_t *status UNUSED)
{
}

bool ha_allows(struct call *call UNUSED, const char *command UNUSED)
{
    return true;
}

/* These read nothing of a request but flags. */
#define LEFT_OUT(name)                        \
    json_t *command_##name(struct call *call) \
    {                                         \
        error_set(&call->error, "left out");  \
        return NULL;                          \
    }
LEFT_OUT(alarms)
LEFT_OUT(promote)
LEFT_OUT(reload)
LEFT_OUT(switchover)

/* A trace's request is read, but the trace cannot start, since the caller has no socket. */
void trace_attach(struct trace *trace UNUSED)
{
    abort();
}

void trace_detach(struct trace *trace UNUSED)
{
    abort();
}

void *trace_stream(void *argument UNUSED)
{
    abort();
}
