/*
 * Either instance's side of a switchover. It gives orders, one at a time, and is told how each
 * went.
 *
 * The two meet at one record in the store, whose stage moves only by compare-and-set:
 *
 *   active    asked            offered            committed
 *   standby           ready              loaded               serving
 *
 * Until it is committed, either may move it to aborted instead. Only the active commits, so until
 * it tries to it may thaw without asking anybody. From then on it thaws only if the store says that
 * the commit did not happen. The standby serves only on the store's word that it did, or on the
 * active's own, by heartbeat, that it has yielded. So the two never both speak; if neither does,
 * the election ends that.
 */
#pragma once

#include "dataplane/base/error.h"

enum switchover_stage {
    STAGE_NONE, /* there is no record, or it is another switchover's */
    STAGE_ASKED,
    STAGE_READY,
    STAGE_OFFERED,
    STAGE_LOADED,
    STAGE_COMMITTED, /* in the same step, the lease and the next term become the standby's */
    STAGE_SERVING,
    STAGE_ABORTED,
};

/* As the store holds it. An unknown name gives STAGE_NONE. */
const char *switchover_stage_name(enum switchover_stage stage);
enum switchover_stage switchover_stage_named(const char *name);

/* The store's rule. Only the holder of the term may move to asked, offered or committed. */
bool switchover_may_move(enum switchover_stage from, enum switchover_stage to);

enum switchover_action {
    SWITCHOVER_END,
    SWITCHOVER_READ, /* the record */
    SWITCHOVER_MOVE, /* it to the order's `stage` if the rule allows, and read it */

    SWITCHOVER_SAVE,  /* freeze, let the standby catch up, and write the handover */
    SWITCHOVER_THAW,  /* undo as much of that as was done */
    SWITCHOVER_YIELD, /* never speak on these connections again, and follow */

    SWITCHOVER_PREPARE, /* decide whether this instance can take over */
    SWITCHOVER_LOAD,    /* check the handover and load it, silently */
    SWITCHOVER_DISCARD, /* undo as much of that as was done */
    SWITCHOVER_SERVE,
};

struct switchover_order {
    enum switchover_action action;
    enum switchover_stage stage;
    nanos not_before;
};

struct switchover_outcome {
    enum {
        OUTCOME_DONE,
        OUTCOME_REFUSED,    /* and surely without effect */
        OUTCOME_UNANSWERED, /* a move may or may not have happened, or may yet */
    } result;
    enum switchover_stage stage; /* of the record, after a read or a move that is done */
    uint64_t term;               /* the store's, likewise */
    const char *cause;           /* of a failure or an abort; else NULL */

    /* What the election knows of the other instance. The last two are of the next term. */
    bool other_gone, other_yielded, other_serves;
};

enum switchover_side {
    SIDE_ACTIVE,
    SIDE_ACTIVE_CHECKING, /* it stops when the standby is ready */
    SIDE_STANDBY,
};

struct switchover {
    enum switchover_side side;
    uint64_t term; /* the active's */
    nanos timeout; /* of one request to the store; every wait is a multiple */

    uint8_t phase;
    unsigned unanswered; /* requests in this phase */
    nanos deadline, not_before;

    bool succeeded;
    struct error error; /* the first failure: why it has not succeeded, or why it is aborting */
};

void switchover_start(struct switchover *switchover, enum switchover_side side, uint64_t term,
                      nanos timeout, nanos now);
struct switchover_order switchover_order(const struct switchover *switchover);
void switchover_advance(struct switchover *switchover, const struct switchover_outcome *outcome,
                        nanos now);
