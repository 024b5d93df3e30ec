/* What went wrong with messages: how often by kind, and the first case in full. */
#pragma once

#include "bench/load/arrival.h"

enum fault {
    FAULT_LOST,
    FAULT_DUPLICATED,
    FAULT_REORDERED,
    FAULT_ALTERED,
    FAULT_MISROUTED,
    FAULT_COUNT,
};

extern const char *const fault_names[FAULT_COUNT], *const fault_explanations[FAULT_COUNT];

struct faults {
    uint64_t counts[FAULT_COUNT];
    char first[2048]; /* some lines, without a final newline; empty while there is no fault */
};

/* A message of the load, to be named in a fault. */
struct suspect {
    enum step step;
    struct pair pair;
    uint64_t imsi;
    const struct form *expected; /* stamped; NULL if its octets are beside the point */
};

/* `suspect` is NULL if the arrival is nothing that was sent, and `arrival` if nothing came. */
void faults_add(struct faults *faults, const struct topology *topology, enum fault fault,
                const struct suspect *suspect, const struct arrival *arrival);

uint64_t faults_total(const struct faults *faults);
