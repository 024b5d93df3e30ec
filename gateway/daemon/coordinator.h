/*
 * The thread that owns the state of nodes and pairs. It turns the workers' events into views,
 * publishes them by RCU, and frees what readers can no longer see.
 */
#pragma once

#include <pthread.h>

#include "dataplane/base/error.h"
#include "dataplane/base/pool.h"
#include "gateway/peers/peers.h"

struct gateway;

/* What a worker sends it. */
struct coordinator_mail {
    void *retired; /* an outgrown table from pages_take, or NULL for an event */
    size_t retired_size;
    struct peer_event event;
};

struct coordinator {
    struct gateway *gateway;
    struct peers *peers;
    const struct view *_Atomic view;
    struct pool pool; /* for orders that spill */
    nanos tally_due;
    _Atomic nanos turned_at; /* by its own thread, which sleeps no longer than a worker */

    /* From the control thread, which may write it only while `has_command` is clear. */
    struct peer_event command;
    _Atomic bool has_command;

    _Atomic bool stopping;
    bool running;
    int bell; /* an eventfd */
    pthread_t thread;
};

bool coordinator_start(struct coordinator *coordinator, struct gateway *gateway,
                       struct error *error);

/* State that suits this coordinator, with nothing in it and nothing published. */
struct peers *coordinator_make_peers(struct gateway *gateway, const struct topology *topology);

/* After the workers have stopped. Safe on a zeroed one, and after a failed start. */
void coordinator_stop(struct coordinator *coordinator);

/* For the control thread, RCU-offline. Waits until every worker sees the result, for at most 2 s.
 */
bool coordinator_command(struct coordinator *coordinator, const struct peer_event *command,
                         struct error *error);

/* On its own thread, or on the main thread while it is parked. Returns when the next is due. */
nanos coordinator_take_turn(struct coordinator *coordinator);

/* After posting mail. */
void coordinator_wake(const struct coordinator *coordinator);

/* Valid until the calling thread's next quiescent state. */
static inline const struct view *coordinator_view(const struct coordinator *coordinator)
{
    return atomic_load_explicit(&coordinator->view, memory_order_acquire);
}
