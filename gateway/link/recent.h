/*
 * A cache of what was lately seen of subscribers: a small value for an IMSI, a node and a message
 * type. It has one writer and a fixed size, and an entry expires by being ignored: nothing sweeps.
 */
#pragma once

#include "gateway/topology/topology.h"

#define RECENT_SETS 16384
#define RECENT_WAYS 4

struct recent_key {
    gsgw_digits imsi;
    node_id node;
    uint8_t type;
};

struct recent_entry {
    struct recent_key key;
    nanos expires;
    uint16_t value;
};

/* All the entries of one IMSI are in one set. */
struct recent_set {
    struct recent_entry ways[RECENT_WAYS];
};

/* Zeroed, it is empty. */
struct recent {
    struct recent_set sets[RECENT_SETS];
};

static inline struct recent_set *recent_set_of(struct recent *recent, gsgw_digits imsi)
{
    return &recent->sets[mix64(imsi) % RECENT_SETS];
}

static inline void recent_prefetch(struct recent *recent, gsgw_digits imsi)
{
    const struct recent_entry *ways = recent_set_of(recent, imsi)->ways;
    for (size_t way = 0; way < RECENT_WAYS; way++)
        __builtin_prefetch(&ways[way].expires, 1);
}

/* Replaces the same key's value. False if it had to push out another entry, its set's oldest. */
bool recent_keep(struct recent *recent, struct recent_key key, uint16_t value, nanos now,
                 nanos expires);

/* The value, or 0 if there is none. The second also forgets it. */
uint16_t recent_get(struct recent *recent, struct recent_key key, nanos now);
uint16_t recent_take(struct recent *recent, struct recent_key key, nanos now);

/* The first entry from `*place` on that has not expired, or NULL. `*place` is 0 at first. */
const struct recent_entry *recent_next(const struct recent *recent, size_t *place, nanos now);
