/*
 * A trace: workers copy what matches into mailboxes that never spill, and a thread of its own takes
 * that to gsgwctl over the control connection. It holds names and no ids, so a reload passes it by.
 *
 * After the reply, gsgwctl sends one octet to start the stream, and shuts its side down to end it.
 * The stream is lines of JSON, each with one of the keys `m3ua` (a message, in hex), `outcome`,
 * `lost` (a count) and, last, `end` (why).
 */
#pragma once

#include <gsgw/octets.h>
#include <pthread.h>

#include "dataplane/base/plan.h"
#include "gateway/daemon/mailbox.h"
#include "gateway/explain/event.h"

struct gateway;
struct worker;

struct trace_record {
    nanos time;
    gsgw_digits imsi;
    char link[PLAN_NAME_SIZE], from[TOPOLOGY_NAME_SIZE], to[TOPOLOGY_NAME_SIZE]; /* or "" */
    uint8_t fate; /* FATE_SENT for a message, which the rest describes */
    uint8_t type; /* otherwise, of the message that met it */

    struct ip_address peer, gateway;
    link_id link_number;
    bool incoming, draft, gs;
    uint32_t length;
    uint8_t octets[];
};

struct trace_lane {
    struct mailbox mailbox;
    struct counter lost;
};

struct trace {
    gsgw_digits imsi;              /* or 0 for any */
    char name[TOPOLOGY_NAME_SIZE]; /* of a node, pool or link set; or "" for any */
    nanos deadline;

    struct worker *workers;
    unsigned worker_count, place;
    struct trace_lane *lanes; /* by worker */

    int socket;
    pthread_t thread;
    _Atomic nanos stalled_since; /* its reader has taken nothing; 0 while it reads */
    _Atomic bool gateway_stops, displaced, ended;
};

/* trace_tap.c. For a worker whose tap is open. */

void traces_see(struct worker *worker, link_id link, bool incoming, struct gsgw_octets m3ua);
void traces_hear(struct worker *worker, const struct event *event, link_id link);

/* trace_stream.c */

void trace_attach(struct trace *trace);
void trace_detach(struct trace *trace); /* waits for the workers; the caller must be RCU-offline */

/* The thread of an attached trace. It detaches the trace and closes its socket. */
void *trace_stream(void *argument);

/* command_trace.c. For the main thread, after the workers have stopped and before they are freed.
 */
void traces_end(struct gateway *gateway);
