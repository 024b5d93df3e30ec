/* The state behind transport.h. Drivers and workers never see it. */
#pragma once

#include "dataplane/base/fifo.h"
#include "dataplane/io/admission.h"
#include "dataplane/io/driver.h"
#include "dataplane/io/service.h"

#define FRONT_COUNTERS(X)                                                                        \
    X(FRONT_OPENED, "transport_connections_opened", "Connections that came up")                  \
    X(FRONT_CLOSED, "transport_connections_closed", "Connections that ended")                    \
    X(FRONT_REFUSED, "transport_strangers_refused", "Connections from peers that no link names") \
    X(FRONT_DIAL_FAILURES, "transport_dial_failures", "Attempts to dial that failed")            \
    X(FRONT_QUEUE_FULL, "transport_send_queue_full", "Times that a send queue had no room")      \
    X(FRONT_HANDED_BACK, "transport_messages_handed_back",                                       \
      "Messages that had not left when their connection ended")                                  \
    X(FRONT_IN_DOUBT, "transport_messages_in_doubt",                                             \
      "Messages that were sent and not acknowledged when their connection ended")                \
    X(FRONT_NO_MEMORY, "transport_messages_without_memory",                                      \
      "Messages of an ended connection that were lost for want of memory")

enum front_counter {
    FRONT_COUNTERS(COUNTER_ENUM) FRONT_COUNTER_COUNT
};

enum backend_kind {
    BACKEND_DPDK,
    BACKEND_SOCKETS,
    BACKEND_KINDS,
};

static inline enum backend_kind backend_of(enum transport_kind kind)
{
    return kind == TRANSPORT_DPDK ? BACKEND_DPDK : BACKEND_SOCKETS;
}

/*
 * The worker learns of a connection's end some time after the driver, and may by then have a new
 * one. What it sends meanwhile was meant for the old, so it joins `unsent`.
 */
struct front_link {
    struct driver *sending; /* `holder`, once every earlier end has been retrieved */
    uint32_t send_queue;
    bool paused;
    bool closed; /* by transport_close_link */
    bool has_streams;
    enum transport_kind kind;
    uint32_t unretrieved;  /* connections that have ended */
    struct driver *holder; /* has the connection now */
    struct fifo unsent;
    nanos dial_at; /* NEVER unless it waits to dial */
    nanos dial_wait;
};

enum sleep_state {
    SLEEP_AWAKE,
    SLEEP_ASLEEP,
    SLEEP_WOKEN,
};

/* What other threads write, on a cache line of its own. */
struct doorbell {
    _Alignas(CACHE_LINE) _Atomic enum sleep_state state;
    int descriptor;
};

/* Only worker 0's is used. All but `due` is for any thread. */
struct probing {
    _Atomic nanos interval, answered_at;
    atomic_uint asked; /* since the last answer */
    atomic_bool outranked;
    nanos due;
};

struct transport {
    struct doorbell doorbell;
    const struct plan *plan;
    struct log log;
    struct sender sender;
    struct driver *drivers[BACKEND_KINDS]; /* NULL where not in use */
    struct front_link *links;              /* by link_id; only this worker's are used */
    nanos now;
    size_t connections; /* whose end the worker has not been told */
    unsigned worker;
    bool shutting_down, silent, held, lingers;
    struct probing probing;

    nanos next_dial;
    uint64_t jitter;

    /*
     * Events that find no room wait in `deferred`, and nothing overtakes them. There is no room
     * outside transport_receive.
     */
    struct transport_event events[TRANSPORT_BURST];
    size_t event_count, event_limit;
    bool has_new_connection; /* among `events` */
    unsigned first_driver;
    struct fifo deferred, lent;
    struct pool pool;
    void *spare_block; /* keeps room for changes of state when memory runs out */

    struct counter counters[FRONT_COUNTER_COUNT];
};

struct network {
    const struct plan *plan;
    bool shared;
    struct admission admission;
    struct backend *_Atomic backends[BACKEND_KINDS]; /* a replan can add one */
    struct transport *transports[PLAN_WORKERS_MAX];
};

#define FRONT_BLOCK_SIZE (TRANSPORT_MESSAGE_MAX + sizeof(struct transport_event) + FIFO_OVERHEAD)

/* network.c */

bool plan_uses(const struct plan *plan, enum backend_kind backend);

/* False if it is NULL. */
bool network_add_backend(struct network *network, enum backend_kind kind, struct backend *backend);

/* events.c */

/* Takes back what the last burst lent, and starts the next with the deferred events. */
void events_begin(struct transport *transport);
void events_end(struct transport *transport);
void events_report_state(struct transport *transport, struct transport_event event);

/* sending.c */

struct sender sending_interface(struct transport *transport);

/* service.c */

void probing_run(struct transport *transport, nanos interval);

/* dialling.c */

void dialling_start(struct transport *transport);
void dialling_run(struct transport *transport);

/* Schedules the first attempt after a connection has ended, if the link dials. */
void dialling_restart(struct transport *transport, link_id link);
