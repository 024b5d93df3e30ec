/*
 * The nodes behind one device queue, played inside the worker's own calls to that device. They
 * start the procedures of the reference load from a list, and answer what the gateway sends them.
 * Feeders share nothing that is written, so they cost two workers what they cost one.
 */
#pragma once

#include "bench/feed/wire.h"
#include "bench/load/access.h"
#include "dataplane/base/counter.h"

enum feed_phase {
    FEED_CONNECT,
    FEED_ATTACH,
    FEED_MIX,
    FEED_DRAIN,
};

struct feed {
    const struct plan *plan;
    struct population population;
    struct script script;
    _Atomic enum feed_phase phase;
};

enum feeder_count {
    FEEDER_LINKS_ACTIVE,
    FEEDER_ACCEPTS,
    FEEDER_SENT,
    FEEDER_SEEN,
    FEEDER_BALANCE, /* fingerprints of what was sent, less those of what was seen */
    FEEDER_NANOS,   /* spent in the feeder */
    FEEDER_DRAINS,  /* 1 once it starts nothing more */
    FEEDER_COUNTS,
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): no two workers share a cache line */
struct feeder {
    _Alignas(CACHE_LINE) const struct feed *feed;
    struct wire wire;
    struct access access;
    bool has_dialled;
    uint32_t *tape; /* the subscribers whose procedure its nodes start, shuffled */
    uint32_t tape_length, played, attached;
    uint32_t open, window; /* updates that await their accept */
    struct counter counts[FEEDER_COUNTS];
};

/* Hooks it into the queue of port 0. Exits on failure. */
void feeder_start(struct feeder *feeder, const struct feed *feed, uint16_t queue);
