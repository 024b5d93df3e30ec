/*
 * The election's wiring. Its own thread keeps time and speaks the heartbeat, a second one waits for
 * Redis, and the main thread changes the role. They share `election` under a lock that nobody holds
 * across a wait.
 */
#pragma once

#include <pthread.h>

#include "gateway/daemon/gateway.h"
#include "gateway/daemon/ha/fitness.h"
#include "gateway/daemon/ha/heartbeat_host.h"
#include "gateway/daemon/ha/lease.h"
#include "gateway/replica/heartbeat.h"

struct default_heartbeat {
    struct heartbeat heartbeat;
    char secret[SHARED_SECRET_LENGTH + 1];
    bool is_shared; /* the secret has been in Redis, so the other instance may have it */
    struct contact other;
    struct heartbeat_paths paths;

    struct heartbeat_host *host;
    bool has_addresses, has_read_file;
    struct host_addresses addresses;
    uint16_t last_port; /* of the run before, or 0 */
    nanos open_at;      /* when to open the socket, if it is not open */
};

struct ha {
    struct gateway *gateway;
    struct ha_config config;
    uint64_t run;
    unsigned workers;
    int main_bell, election_bell; /* eventfds */
    struct store *store;
    pthread_t election_thread, lease_thread;
    bool election_runs, lease_runs;

    _Atomic bool store_is_foreign; /* the prefix is bound to another network */
    _Atomic bool store_is_checked; /* for that, or has been waited for long enough */

    _Atomic bool program_is_active; /* it has ended after `active`, and was told nothing since */

    pthread_mutex_t lock;
    pthread_cond_t ask; /* wakes the lease's thread */
    struct election election;
    int socket; /* the heartbeat's, or -1; only the election's thread opens it later */
    uint16_t port;
    struct error socket_error;
    struct heartbeat heartbeat; /* the one that the file gives */
    struct default_heartbeat default_heartbeat;
    bool probing, stopping;
    bool serving; /* the main thread has made the workers serve; only it writes this */
    nanos serving_since;
    nanos nodes_up_at;  /* when it last served with a node up */
    nanos consulted_at; /* by the main thread */
    nanos stuck_since;
    struct error store_error;
    uint64_t heartbeats_refused;
    enum heartbeat_verdict refusal; /* the last */
    nanos refused_at;

    /* The main thread's. */
    struct fitness fitness;
    uint64_t led_term;   /* 0 while the replicator follows */
    const char *program; /* what the program was last told */
    bool has_served, confirming;
    unsigned rivals_gone; /* as of the last announcement */
    nanos failing_since;
    struct error failure; /* why it cannot serve */
    nanos twin_since, unheard_since;
    struct error problem; /* as last logged */
};

/* threads.c */

bool ha_start_threads(struct ha *ha, struct error *error);
void ha_stop_threads(struct ha *ha);

/* Around every change to `election`. Leaving takes its step, and acts on the results. */
nanos ha_enter(struct ha *ha);
void ha_leave(struct ha *ha);

/* heartbeat_socket.c. Sending and receiving are done under the lock, and never wait. */

bool ha_open_heartbeat(struct ha *ha, struct error *error);
void ha_open_default_socket(struct ha *ha, uint16_t last_port);
void ha_send_heartbeat(struct ha *ha, nanos now);
void ha_receive_heartbeats(struct ha *ha);

/* heartbeat_default.c. All but the first are called under the lock. */

bool ha_open_default_heartbeat(struct ha *ha, struct error *error);
bool ha_uses_default_heartbeat(const struct ha *ha);

/* At each turn of the election's thread. */
void ha_mind_default_heartbeat(struct ha *ha, nanos now);

/* Before and after each request to Redis. */
struct introduction ha_introduce(const struct ha *ha);
void ha_meet(struct ha *ha, const struct introduction *other);

/* program.c: runs `ha.program` with "active" or "standby", unless that is what it last heard. */

void ha_tell_program(struct ha *ha, const char *role);

/* problems.c: logs what the operator must mend, when that changes. For the main thread. */

void ha_note_problems(struct ha *ha);
