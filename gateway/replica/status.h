/* How replication stands, at either end. */
#pragma once

#include "dataplane/base/util.h"

struct replica_status {
    bool store_up; /* the last request to Redis succeeded */
    bool synced;   /* the standby has everything, less `lag`; the active learns it first */
    nanos lag;
    uint64_t term; /* the highest that the stream has shown */

    /*
     * For how long actives have kept this table up to date: 0 for one that has just begun empty. It
     * is copied and stored with the table, so of two tables the later has more, whatever the
     * clocks.
     */
    nanos served;

    /* Of one that leads. */
    bool standby_seen;  /* one is reading the stream */
    uint64_t fenced_by; /* the higher term for which Redis refuses its writes, or 0 */

    /* Of one that follows. */
    bool loading;  /* it has yet to reach the stream's end, unless Redis has never answered */
    bool complete; /* it has a whole table, though the active may have gone since */

    uint64_t batches, octets; /* written and read */
    uint64_t waits;           /* for a Redis that is reading its dump, which is progress too */
    uint64_t repairs;         /* breaks in the stream, seen from this end */
    uint64_t refused;         /* batches that were corrupt, or of a newer format */
    char problem[256];        /* why it is not synced, if there is more to say than "not yet" */
};

enum flush_depth {
    FLUSH_TO_STORE,
    FLUSH_TO_STANDBY, /* which has applied it, and has a whole table */
};
