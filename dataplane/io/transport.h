/*
 * The one interface to DPDK, kernel SCTP and TCP: whole messages on numbered links.
 *
 * A `network` is everything that a plan describes. Each worker drives its own `transport`, which
 * carries the links that the plan gives it. Only the functions marked so may be called from
 * another thread.
 */
#pragma once

#include "dataplane/base/counter.h"
#include "dataplane/base/error.h"
#include "dataplane/base/log.h"
#include "dataplane/base/plan.h"

#define TRANSPORT_BURST 256 /* messages from one call of transport_receive */

enum transport_event_kind {
    TRANSPORT_MESSAGE,
    TRANSPORT_UP,
    TRANSPORT_DOWN, /* the caller must answer with sender.retrieve */
};

struct transport_event {
    union {
        const uint8_t *message; /* valid until the next transport_receive */
        const char *cause;      /* TRANSPORT_DOWN: a static phrase */
    };
    union {
        uint32_t length;
        uint32_t in_doubt; /* TRANSPORT_DOWN: messages that were sent and never acknowledged */
    };
    link_id link;
    union {
        uint16_t stream;
        uint16_t streams; /* TRANSPORT_UP: outgoing streams; TCP has as many as it is asked for */
    };
    uint8_t kind;
    bool has_streams; /* false on TCP, where `stream` means nothing */
};

enum path_state {
    PATH_UNCONFIRMED,
    PATH_ACTIVE,
    PATH_POTENTIALLY_FAILED,
    PATH_INACTIVE,
};

struct transport_path_status {
    struct ip_address remote;
    enum path_state state;
    bool primary;
    uint16_t mtu;
    nanos round_trip;
};

struct transport_link_status {
    bool connected;
    enum transport_kind transport;
    uint16_t remote_port;
    struct ip_list accepted_on; /* the addresses that the peer may have dialled; none if we did */
    uint16_t accepted_port;
    size_t backlog;
    struct transport_path_status paths[IP_LIST_MAX];
    size_t path_count;
};

struct network;
struct transport;

/*
 * Opens every device and listener, or explains why not. `logs` has a sink for each worker; until
 * this returns they are written from the calling thread, whose CPU affinity is left as it was.
 * The plan must outlive the network.
 */
struct network *network_open(const struct plan *plan, const struct log *logs, struct error *error);

/* After every worker has stopped. Aborts what is still connected. */
void network_close(struct network *network);

/*
 * Calls `visit` for each counter of the transports in use, summed over the workers. Any thread.
 */
typedef void counter_visitor(void *context, const struct counter_info *info, uint64_t value);
void network_counters(const struct network *network, counter_visitor *visit, void *context);

/* Called once by each worker, on its own thread, before it uses the result. */
struct transport *network_attach(struct network *network, unsigned worker);

/* Valid from network_open on; to be used by that worker only. */
const struct sender *network_sender(struct network *network, unsigned worker);

/* Ends the worker's current or next transport_sleep. Any thread; cheap if it is awake. */
void network_wake(struct network *network, unsigned worker);

/*
 * Polls the devices, runs the timers and returns what happened, in order. It never blocks.
 * Handle every event before the next call.
 */
size_t transport_receive(struct transport *transport, nanos now,
                         const struct transport_event **events);

/* The same for what had happened before and found no room in a burst. It polls nothing. */
size_t transport_receive_kept(struct transport *transport, nanos now,
                              const struct transport_event **events);

/*
 * Sends what has been committed, bundled, with the acknowledgements that are due. Returns whether
 * this turn moved any packet or octet, in either direction.
 */
bool transport_flush(struct transport *transport, nanos now);

/*
 * While a DPDK driver leaves input unread, it sends only full packets, and holds the rest back for
 * a few ms. This has it do so anyway, for a caller that knows that much more is on its way.
 */
void transport_linger(struct transport *transport, bool lingers);

/* Sleeps until `until`, a transport timer, a wake-up or input; DPDK ports are polled each 1 ms. */
void transport_sleep(struct transport *transport, nanos now, nanos until);

/* The same, with the ports polled at another interval. */
void transport_doze(struct transport *transport, nanos now, nanos until, nanos poll_interval);

/* While paused, a link delivers no messages and its receive window fills. Lasts over reconnects. */
void transport_pause(struct transport *transport, link_id link, bool paused);

/*
 * Stops accepting and dialling, and shuts every connection down gracefully, after what is queued
 * has been delivered. Keep turning until transport_connections is 0.
 */
void transport_shut_down(struct transport *transport, nanos now);
size_t transport_connections(const struct transport *transport);

void transport_link_status(struct transport *transport, link_id link,
                           struct transport_link_status *status);
