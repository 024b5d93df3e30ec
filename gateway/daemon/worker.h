/*
 * A worker: one thread that owns some links and some partitions, and takes no lock.
 * worker.c has its life and its loop; traffic.h has the way of a message through it.
 */
#pragma once

#include <pthread.h>

#include "dataplane/io/transport.h"
#include "gateway/daemon/errand.h"
#include "gateway/daemon/explain/witness.h"
#include "gateway/daemon/log/logger.h"
#include "gateway/daemon/monitor/meter.h"
#include "gateway/daemon/pages.h"
#include "gateway/daemon/stopwatch.h"
#include "gateway/dialect/interpreter.h"
#include "gateway/subscriber/subscribers.h"

#define WORKER_SLEEP_MAX SECOND /* so that an idle worker can be told from a hung one */

struct gateway;

/* Why a link's messages may have to wait before they go on. */
struct inlet {
    unsigned reset_copies; /* of its reset that have come, at the target's worker */
    uint32_t resets;  /* sent to the coordinator; until the view has them all, messages are held */
    struct fifo held; /* struct message, each followed by its payload */
    bool paused;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by which thread writes what */
struct worker {
    /*
     * By receiving worker. The two kinds are apart, and a worker always empties those that lead to
     * its links, so workers cannot wait for each other in a circle.
     */
    struct mailbox *to_partitions, *to_links;
    struct gateway *gateway;
    const struct topology *topology;
    unsigned index;
    bool running;
    pthread_t thread;
    struct links *links;
    struct interpreter *interpreter; /* NULL unless some node speaks the draft */

    struct mailbox to_coordinator, orders;
    struct log_queue log;

    struct stopwatch stopwatch;
    struct meter meter;

    alignas(CACHE_LINE) struct errand errand;
    alignas(CACHE_LINE) struct witness witness;

    /* The rest is the worker's alone. */
    alignas(CACHE_LINE) struct transport *transport;
    struct partitions *partitions;
    struct pages pages;
    struct pool pool; /* for spills and held messages */

    nanos now;
    bool in_doubt; /* of its role, so its transport is held */
    const struct view *view;
    uint64_t adopted_version;
    uint64_t reports;

    struct inlet *inlets; /* by link_id */
    link_id *paused;
    size_t paused_count;
    bool backed_up, links_backed_up; /* any of its mailboxes has spilled; one to links has */

    size_t batch_count;
    struct message batch[TRANSPORT_BURST]; /* for its own partitions */
    size_t leaving_count;
    struct message leaving[LINKS_PREFETCH_MAX]; /* of those, for its own links */
};

/* Called in this order. A zeroed or half-made worker may be joined and destroyed. */
bool worker_init(struct worker *worker, struct gateway *gateway, unsigned index);
bool worker_connect(struct worker *worker); /* to the open network and the subscribers */
bool worker_start(struct worker *worker, struct error *error);
bool worker_join(struct worker *worker); /* false if it was not running */
void worker_destroy(struct worker *worker);

/* For gateway_settle: a turn of a parked worker, without input or output. */
void worker_settle(struct worker *worker);

/* rest.c. Sleeps, unless it has worked too recently, but not beyond `deadline`. */
void worker_rest(struct worker *worker, nanos last_work, nanos deadline);

/* traffic.c and its stages */

struct partitions_host traffic_partitions_host(struct worker *worker);
struct links_host traffic_links_host(struct worker *worker);
struct interpreter_host traffic_interpreter_host(struct worker *worker);

/* The steps of a turn. A result says whether it found work. */
bool traffic_from_coordinator(struct worker *worker);
bool traffic_resume(struct worker *worker);
void traffic_from_transport(struct worker *worker, const struct transport_event *events,
                            size_t count);
bool traffic_from_links_of_others(struct worker *worker);
bool traffic_from_partitions_of_others(struct worker *worker);

/* Returns whether something is left that found no room. */
bool traffic_post(struct worker *worker);

/* Messages that wait in this worker, outside its send queues. */
size_t traffic_held(const struct worker *worker);

/* Once every worker has ended: how many messages this one held, or had mailed in vain. */
size_t traffic_abandon(struct worker *worker);
