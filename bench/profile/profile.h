/* A load on the full emulation: attach, measure, one periodic update each, audit, a page each. */
#pragma once

#include "bench/profile/phases.h"

struct profile {
    struct rig rig;
    uint32_t attached;
    struct judgement judgement;

    /* Of the measured part, whose times are in the run. */
    struct crossings crossed;
    struct emulation_counters counters;
};

/* It must not move afterwards. Destroy it whatever this returns. */
bool profile_init(struct profile *profile, struct run *run, struct error *error);
void profile_destroy(struct profile *profile);

/* Connects, plays and hangs up. The session's failure and the ledger's faults tell how it went. */
void profile_run(struct profile *profile);

void profile_report_table(const struct profile *profile, FILE *out);
bool profile_report_json(const struct profile *profile, FILE *out);
