/*
 * The reference load's procedures: it starts them, answers as the far node, and checks each message
 * that the gateway delivers. It does no I/O and reads no clock.
 *
 * A procedure in flight occupies a lane. Subscriber i can only be in lane i mod the number of
 * lanes, so an arriving IMSI leads straight to what is expected of it, with no search. A lane whose
 * message never arrives stays occupied, and that is how a loss is found.
 */
#pragma once

#include "bench/load/faults.h"
#include "bench/load/histogram.h"

#define TRAFFIC_WINDOW_MAX (1U << 20)
#define TRAFFIC_STARTS_MAX ACCESS_PREFETCH_MAX

enum procedure {
    PROCEDURE_ATTACH,
    PROCEDURE_UPDATE,
    PROCEDURE_PAGE,
    PROCEDURE_REATTACH, /* a detach with an attach right behind it, so that order matters */
    PROCEDURE_COUNT,
};

/* Messages that have crossed the gateway and were right. */
struct tally {
    uint64_t by_step[LOAD_STEPS];
    struct histogram latency;
};

struct traffic {
    const struct population *population;
    const struct access *access;
    struct script *script;

    struct lane *lanes;
    uint32_t lane_mask;
    uint32_t *idle; /* a ring of free lanes; they take turns, so that all subscribers are drawn */
    uint32_t idle_first, idle_count;
    uint32_t started[TRAFFIC_STARTS_MAX], started_count; /* lanes that have yet to send */
    uint32_t busy;                                       /* procedures in flight */
    bool attaching;                                      /* rather than drawing from the mix */
    uint64_t draws;                                      /* the random sequence's state */
    node_id choked; /* a node that could not queue a message; else NO_NODE */
    uint8_t steps_of_type[256];

    uint64_t arrivals;      /* all that were awaited, right or wrong */
    uint32_t attached;      /* by traffic_attach_all */
    uint64_t last_accepted; /* the IMSI of the latest accept; 0 before the first */
    struct tally tally;     /* the caller may clear it */
    struct faults faults;
};

/*
 * `window` is the most procedures that the caller will have in flight. The first three arguments
 * must outlive the traffic. Destroy it whatever this returns.
 */
bool traffic_init(struct traffic *traffic, const struct population *population,
                  struct script *script, const struct access *access, uint32_t window,
                  struct error *error);
void traffic_destroy(struct traffic *traffic);

/*
 * Choose what traffic_start starts, while nothing is in flight: each subscriber's attach, once, or
 * the mix, for subscribers drawn at random. It begins with the mix.
 */
void traffic_attach_all(struct traffic *traffic);
void traffic_mix(struct traffic *traffic);

/*
 * Starts a procedure, whose latency counts from `scheduled`, and returns how many messages it will
 * take in all; 0 if no lane is free. The first ones are sent a batch of procedures at a time, so
 * that the misses overlap: traffic_send_started must follow the last start.
 */
unsigned traffic_start(struct traffic *traffic, nanos scheduled);
void traffic_send_started(struct traffic *traffic);

/*
 * The three stages of a DATA message. Take a whole batch through each in turn: the first two start
 * the loads from memory that the next one would otherwise wait for.
 */
void traffic_read(const struct traffic *traffic, struct arrival *arrival);
void traffic_prefetch(const struct traffic *traffic, const struct arrival *arrival);

/* Checks it, and answers it. False, with nothing counted, if it was not awaited. */
bool traffic_receive(struct traffic *traffic, const struct arrival *arrival, nanos now);

/* Counts a message that was not awaited as the fault that it most likely is. */
void traffic_reject(struct traffic *traffic, const struct arrival *arrival);

/* Counts all that is still in flight as lost. */
void traffic_give_up(struct traffic *traffic);

uint64_t tally_messages(const struct tally *tally);
