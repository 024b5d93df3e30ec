/*
 * Drills: the scenarios that try an operation or a failure on a crowd of mobiles, in real time, and
 * let the emulated nodes judge the outcome.
 */
#pragma once

#include <jansson.h>

#include "bench/load/run.h"

struct drill_info {
    const char *name, *summary;
};

/* NULL after the last. */
const struct drill_info *drill_at(size_t index);

struct drill_report {
    bool applicable, passed;
    char reason[4096]; /* unless it passed */
    json_t *figures;   /* an object of integers, for the caller to release */
};

/*
 * The run is connected. Among others, a drill is not worth a long wait. Its failure stays in the
 * session only if a link is down.
 */
void drill_run(size_t index, struct run *run, bool among_others, struct drill_report *report);
