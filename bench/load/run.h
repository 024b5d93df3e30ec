/* One run from end to end: connect, attach, warm up, measure, hang up. */
#pragma once

#include <signal.h>

#include "bench/load/session.h"

/* The measured part. It lasts until its last message has arrived. */
struct measurement {
    struct tally tally;
    nanos started_at; /* on CLOCK_MONOTONIC, for a benchmark that watches the gateway meanwhile */
    nanos elapsed, busy;
    nanos behind; /* how far an open loop lagged its schedule at the end */
};

struct run {
    struct session *session;
    const struct options *options;
    const volatile sig_atomic_t *interrupts; /* after one the run drains; after two it stops */
    const char *control_socket;              /* the gateway's, which may be on another machine */
    uint64_t max_subscribers;                /* in its table */
    bool shows_progress;

    bool began; /* the load, so that there is something to report */
    nanos attach_time;
    struct measurement measured;

    nanos shown_at;
    uint64_t shown_arrivals;
};

struct progress {
    const char *phase;
    uint64_t done, all;
    uint64_t arrivals, faults; /* so far */
};

/* Rewrites the line on a terminal, a few times a second; cheap otherwise. */
void run_show_progress(struct run *run, const struct progress *progress);

/* Brings the links up, and waits until every node is reached. Hang up whatever it returns. */
bool run_connect(struct run *run);
void run_hang_up(struct run *run);

/* The session tells how it went, by its failure and its traffic's faults. */
void run_load(struct run *run);
