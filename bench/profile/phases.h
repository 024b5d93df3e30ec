/*
 * The parts of a run on a rig. Each returns false once the run has failed or been interrupted; a
 * failure's reason is then the session's.
 */
#pragma once

#include "bench/profile/activities.h"

struct phase {
    const char *name;
    activity *each;   /* for every mobile in turn, once; or NULL */
    activity *random; /* for mobiles drawn at random, all the while; or NULL */
    uint32_t among;   /* draws only from the first so many; 0 for all */
    uint64_t rate;    /* messages a second; 0 for as fast as answers return */

    /* It lasts until `each` is through, `span` has passed and `is_over`, if given, is true. */
    nanos span;
    bool (*is_over)(struct rig *rig, void *context);
    void *context;
    nanos patience; /* for `is_over`, besides --timeout */
};

bool phase_run(struct rig *rig, const struct phase *phase);

/* Waits until nothing is in flight, and no mobile waits to try again. */
bool phase_settle(struct rig *rig);

/* Runs `each` at the pace that the peer allows, and settles. */
bool phase_sweep(struct rig *rig, const char *name, activity *each);

/* Runs `phase` until each node that is true in `due` has had a reset, by `rig->heard`. */
bool phase_await_resets(struct rig *rig, struct phase phase, const bool *due);

/* Restarts a node, and marks in `due` the nodes that must come to hear of it. */
void phase_restart(struct rig *rig, node_id node, bool *due);

/* Marks whom an evacuation in a VLR pool must reset: its SGSNs, and under `spread` its members. */
void phase_expect_evacuation(const struct rig *rig, name_id pool, bool *due);

struct judgement {
    struct emulation_audit audit;
    uint64_t paged, reached;
    bool made; /* the audit */
};

/* Audits the mobiles, and pages each. It fails unless all are agreed and answer. */
bool phase_judge(struct rig *rig, struct judgement *judgement);

/* Fails the run, with all that the nodes hold about one mobile. */
bool phase_fail_for(struct rig *rig, uint32_t mobile, const char *format, ...) PRINTF_LIKE(3, 4);
