/*
 * The thread that owns the state of nodes and pairs. It turns the workers' events into views,
 * publishes them by RCU, and frees what readers can no longer see.
 */
#pragma once

#include <pthread.h>

#include "dataplane/base/error.h"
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
    int bell; /* an eventfd */
    _Atomic bool stopping;
    bool running;
    pthread_t thread;
};

bool coordinator_start(struct coordinator *coordinator, struct gateway *gateway,
                       struct error *error);

/* After the workers have stopped. Safe on a zeroed one, and after a failed start. */
void coordinator_stop(struct coordinator *coordinator);

/* After posting mail. */
void coordinator_wake(const struct coordinator *coordinator);

/* Valid until the calling thread's next quiescent state. */
static inline const struct view *coordinator_view(const struct coordinator *coordinator)
{
    return atomic_load_explicit(&coordinator->view, memory_order_acquire);
}
