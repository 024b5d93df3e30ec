/* What one instance tells the other about itself, by heartbeat and through Redis. */
#pragma once

#include "dataplane/base/cursor.h"
#include "gateway/topology/topology.h"

#define REPORT_FORMAT 1
#define REPORT_INTERFACE_SIZE 16
#define REPORT_SIZE_MAX (68 + TOPOLOGY_NAME_SIZE + REPORT_INTERFACE_SIZE)

enum report_flag {
    REPORT_ACTIVE = 1 << 0,
    REPORT_READY = 1 << 1,     /* it has finished loading, and its workers turn */
    REPORT_COMPLETE = 1 << 2,  /* it has had a whole table */
    REPORT_RESIGNED = 1 << 3,  /* it has stopped serving, and wants the other to start */
    REPORT_LEASE = 1 << 4,     /* it holds the lease */
    REPORT_FORCED = 1 << 5,    /* the operator has just made it active */
    REPORT_CONTESTED = 1 << 6, /* it hears a rival, so its claims stand still until one yields */
    REPORT_SUCCESSOR = 1 << 7, /* a switchover has just made it active */
};

struct report {
    uint64_t run; /* drawn at start, and never 0 */
    char name[TOPOLOGY_NAME_SIZE];
    uint16_t flags;
    uint16_t nodes_up;
    uint64_t term; /* under which it serves, or last gave way */
    uint64_t term_seen;
    uint64_t nodes, settings; /* digests of what both files must agree on */

    /* Commit 9b15dde sends none of these. */
    bool is_ranked;
    uint32_t fitness; /* 0: it could not carry traffic; of two, the higher reaches more */
    nanos served;     /* by its table; see struct replica_status */
    uint64_t routing; /* digest_routing */
    char interface[REPORT_INTERFACE_SIZE]; /* the one that an active's sockets all use, or empty */
};

static inline bool report_has(const struct report *report, enum report_flag flag)
{
    return report->flags & flag;
}

/* Returns its length. */
size_t report_write(const struct report *report, uint8_t octets[REPORT_SIZE_MAX]);

/* A later release may append fields and add flags; both are ignored. */
bool report_read(struct reader reader, struct report *report);
