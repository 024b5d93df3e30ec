/* The inside of replicator.h. */
#pragma once

#include "gateway/daemon/gateway.h"
#include "gateway/daemon/replication/host.h"
#include "gateway/daemon/replication/replicator.h"
#include "gateway/daemon/replication/stream.h"
#include "gateway/replica/replication.h"

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by which thread uses what */
struct replicator {
    struct copy_host host;
    struct gateway *gateway;
    struct store *store;
    struct stream stream, offer;
    pthread_t thread;
    bool running;

    /* The thread's own. */
    struct replication replication;
    uint64_t reloads;

    /* Under `lock`, which is never held for long. */
    pthread_mutex_t lock;
    pthread_cond_t wanted, advanced;
    struct wish wish;
    unsigned waiters;
    bool called, stopping;
    struct progress shown;
};

/* thread.c */
void *replicator_run(void *argument);
