/* The DPDK driver's state, shared among the files of this folder. */
#pragma once

#include "dataplane/base/fifo.h"
#include "dataplane/io/dpdk/directory.h"
#include "dataplane/io/dpdk/port.h"
#include "dataplane/io/dpdk/ring.h"
#include "dataplane/io/dpdk/tags.h"
#include "dataplane/io/driver.h"
#include "dataplane/net/net.h"
#include "dataplane/sctp/sctp.h"

#define STEERED_MAX (sizeof(struct steered) + NET_DATAGRAM_MAX)

#define STEERED_ASTRAY (NO_LINK - 1) /* its link has since been removed, or left that worker */

/* What one worker tells another. A packet's payload follows it. */
struct steered {
    link_id link; /* NO_LINK for a binding */
    union {
        struct net_packet packet;
        struct net_binding binding;
    };
};

/* The way from a worker that polls to another worker. */
struct steering {
    struct ring *ring;
    struct fifo overflow; /* what came while the ring was full, so that polling never waits */
};

/* How a worker sends on a port: on a queue of its own, or through a ring to one of another's. */
struct outlet {
    struct queue *queue;
    struct ring *ring; /* NULL if the queue is its own */
};

/* The other end of such a ring. */
struct inlet {
    struct queue *queue;
    struct ring *ring;
};

/* What the worker with a port's first queue last saw of the port. */
struct port_watch {
    unsigned ups;
    const char *trouble;
};

/* What is left to do after the addresses have come from another instance, or gone to one. */
struct succession {
    nanos due; /* of service_run */
    nanos announce_at;
    struct orphans orphans;

    nanos relay_until; /* the one that had the addresses passes the peers' packets on */
    bool relays;       /* this is that one */
    struct fifo late;  /* struct net_packet, each followed by its payload */
};

struct dpdk_worker {
    struct driver driver;
    struct dpdk_backend *backend;
    struct transport *transport;
    struct net *net;
    struct sctp_endpoint *sctp;
    unsigned index;
    unsigned turns;
    bool is_behind;  /* this turn left input unread */
    bool is_waiting; /* this turn left output for a ring or a device that was full */
    bool is_silent;
    nanos now;
    bool lingers;     /* this turn sends only full packets */
    bool has_backlog; /* the last flush left packets that could have gone */
    nanos flushed_at;
    uint64_t activity_reported;
    struct succession succession;

    struct queue **queues;
    struct outlet *outlets;     /* by port */
    struct port_watch *watches; /* by port */
    struct inlet *inlets;
    size_t queue_count, inlet_count;

    struct ring *steered_in[PLAN_WORKERS_MAX];
    size_t steered_in_count;
    struct steering steering[PLAN_WORKERS_MAX]; /* by worker */
    struct pool overflow_blocks;
    uint64_t handed_over; /* records through any ring, in or out */

    link_id came_up; /* during the sctp_input under way, or NO_LINK */
    uint64_t bad_checksums_explained;
    nanos next_explanation;
    struct counter counters[DPDK_COUNTERS];
};

struct dpdk_backend {
    struct backend backend;
    struct network *network;
    const struct plan *plan;
    struct port *ports;
    size_t port_count; /* prepared so far */
    struct interfaces *interfaces;
    struct directory directory;
    struct memif_keeper *keeper;
    struct tags *tags;
    struct dpdk_worker *workers[PLAN_WORKERS_MAX];
    uint8_t *link_workers; /* the plan's, packed for the sake of the cache */
    bool is_closing;
};

static inline struct dpdk_worker *worker_of(struct driver *driver)
{
    return CONTAINER_OF(driver, struct dpdk_worker, driver);
}

/* NULL where DPDK is not in use. */
static inline struct dpdk_backend *dpdk_backend_of(const struct network *network)
{
    struct backend *whole = network_dpdk_backend(network);
    return whole ? CONTAINER_OF(whole, struct dpdk_backend, backend) : NULL;
}

/* worker.c */

extern const struct driver_ops dpdk_driver_ops;

/* Runs a packet through this worker's SCTP. */
void worker_take_packet(struct dpdk_worker *worker, link_id link, const struct net_packet *packet,
                        nanos now);

/* Whether the burst has room for the messages that so many octets usually hold. */
static inline bool worker_has_room(struct dpdk_worker *worker, size_t length)
{
    worker->is_behind |=
        transport_room(worker->transport) <= min_u64(length / 64, TRANSPORT_BURST / 2);
    return !worker->is_behind;
}

/* hosts.c */

struct net_host worker_net_host(struct dpdk_worker *worker);
struct sctp_host worker_sctp_host(struct dpdk_worker *worker);

/* service.c */

/* As `serve`, `fall_silent`, `announce` and `probe` of struct driver_ops. */
bool service_begin(struct driver *driver, nanos now, struct error *error);
void service_end(struct driver *driver, nanos now, bool handed_over);
void service_announce(struct driver *driver, nanos now);
void service_probe(struct driver *driver, nanos now);

void service_heard_rival(void *context, const struct net_station *station);
void service_run(struct dpdk_worker *worker, nanos now);

/* After the link's association has begun or ended. */
void service_note_tag(struct dpdk_worker *worker, link_id link);

/* A silent worker's reading, and what it does with a packet. */
void service_listen(struct dpdk_worker *worker, nanos now);
void service_keep_late(struct dpdk_worker *worker, const struct net_packet *packet);

/* steering.c */

/* Gives out the queues and makes the rings. False if out of memory. */
bool steering_connect(struct dpdk_backend *backend);
void steering_free(struct dpdk_worker *worker);

void steer_packet(struct dpdk_worker *worker, link_id link, const struct net_packet *packet);
void steer_binding(struct dpdk_worker *worker, const struct net_binding *binding);

/* Takes what other workers have steered here. It stays in place until steering_release. */
void steering_receive(struct dpdk_worker *worker, nanos now);
void steering_release(struct dpdk_worker *worker);

/* Shows other workers the packets steered to them, and wakes them. */
void steering_publish(struct dpdk_worker *worker);

/* Likewise for frames to send; and queues those that others have asked this worker to send. */
void steering_exchange_frames(struct dpdk_worker *worker);

/* Discards the frames that wait to leave by this worker's queues. */
void steering_drop_frames(struct dpdk_worker *worker);

/* For a replan: gives the packets that this worker has steered their links' new ids. */
void steering_renumber(struct dpdk_worker *worker, const link_id *staying);

/* replan.c */

struct backend_replan *dpdk_replan(struct backend *whole, const struct plan *plan,
                                   const link_id *kept, const struct log *log, struct error *error);

/* plan_check.c: that the listeners and dialled links fit the ports' addresses. */
bool plan_check(const struct plan *plan, const struct interfaces *interfaces, struct error *error);
