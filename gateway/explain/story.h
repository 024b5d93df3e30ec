/* One subscriber's events from every worker's history, in order, with what else touched it. */
#pragma once

#include "gateway/explain/history.h"

#define STORY_EVENTS_MAX 500 /* the newest are kept */

struct story {
    nanos since;     /* from when nothing is missing; 0 for ever, NEVER if nothing could be read */
    size_t left_out; /* older events that there was no room for */
    size_t count;
    struct event events[STORY_EVENTS_MAX];
};

/* The subscriber's nodes as the table has them now; either may be NO_NODE. */
struct story_subject {
    gsgw_digits imsi;
    node_id sgsn, vlr;
};

/* The IMSI's own worker must come first among `histories`. False if there is no memory. */
bool story_gather(struct story *story, const struct topology *topology,
                  const struct history *const *histories, size_t count,
                  struct story_subject subject);

/* Whether a later event says that this message, which its partition sent on, did not leave then. */
bool story_was_stopped(const struct story *story, size_t index);
