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

enum drill_result {
    DRILL_PASSED,
    DRILL_FAILED,
    DRILL_NOT_APPLICABLE,
};

struct drill_report {
    enum drill_result result;
    char reason[4096]; /* unless it passed */
    json_t *figures;   /* an object of integers, for the caller to release */
};

struct drill_setting {
    struct run *run; /* connected */
    const char *control_socket;

    /* When the other scenarios ended, whose resets the gateway may have put off; 0 if it is alone.
     */
    nanos others_ended;
};

/* A failure of the session, such as a link that went down, is left in it; a drill's own is not. */
void drill_run(size_t index, const struct drill_setting *setting, struct drill_report *report);
