/* The inside of replicator.h, shared by the files of this folder. */
#pragma once

#include "gateway/daemon/gateway.h"
#include "gateway/daemon/replication/replicator.h"
#include "gateway/daemon/replication/stream.h"
#include "gateway/replica/follower.h"
#include "gateway/replica/leader.h"

/* The coordinator's state on its way out or in. */
struct state_copy {
    pthread_mutex_t lock; /* held through each of the coordinator's turns */
    _Atomic uint64_t turns;

    /* The replicator's own: how things stood when it last looked. */
    uint64_t seen_turns, view_version, tags_version;

    /* The replicator may write the first two only while `incoming` is clear. */
    struct archive peers;
    bool unrelated;
    _Atomic bool incoming;

    /* The coordinator's own, within a turn. */
    bool restoring;
    uint32_t epoch;
    uint64_t digest;
};

struct wish {
    uint64_t number; /* grows with each */
    uint64_t term;   /* 0 to follow */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): grouped by which thread uses what */
struct replicator {
    struct log_queue log;
    struct gateway *gateway;
    struct replica_host host;
    struct stream stream;
    struct state_copy state;
    pthread_t thread;
    bool running;
    _Atomic bool following;

    /* The thread's own. */
    struct leader *leader;
    struct follower *follower;
    struct progress progress;
    uint64_t granted; /* the wish */
    uint64_t reloads;

    /* Under `lock`, which is never held for long. */
    pthread_mutex_t lock;
    pthread_cond_t wanted, advanced;
    struct wish wish;
    unsigned waiters;
    bool called, stopping;
    struct progress shown;
    struct archive tags;
};

/* host.c. Fills in the functions. */
void replicator_set_up_host(struct replicator *replicator);

/* thread.c */
void *replicator_run(void *argument);

/* With `lock` held. False once the time has come. */
bool replicator_wait(struct replicator *replicator, pthread_cond_t *condition, nanos until);
