/* What the gateway keeps about one subscriber, beside the IMSI: one 64-bit word. */
#pragma once

#include "gateway/topology/topology.h"

enum association_state {
    STATE_NULL,
    STATE_UPDATE_PENDING,
    STATE_ASSOCIATED,
};

static inline const char *association_state_name(enum association_state state)
{
    static const char *const names[] = {[STATE_NULL] = "null",
                                        [STATE_UPDATE_PENDING] = "update-pending",
                                        [STATE_ASSOCIATED] = "associated"};
    return names[state];
}

enum record_flag {
    /* The SGSN holds the association, or may, under the VLR's own number and not a pool's. */
    RECORD_OWN_NUMBER = 1 << 0,
    /* The subscriber has left another VLR, and this one has yet to accept it. */
    RECORD_MOVING = 1 << 1,
};

#define RECORD_FLAGS (RECORD_OWN_NUMBER | RECORD_MOVING)
#define RECORD_FLAGS_AT 26

struct record {
    /* The routing hint, which outlives the association. Either may be NO_NODE in state null. */
    node_id sgsn, vlr;
    uint8_t state; /* enum association_state */
    uint8_t flags;
    union {
        uint32_t epoch;   /* associated: the stamp of the ACCEPT; null: EPOCH_ENDED or 0 */
        uint32_t pending; /* update pending: its place in the worker's pending updates */
    };
};

/* The association was seen to end, whereas of a mere hint nothing is known. */
#define EPOCH_ENDED UINT32_MAX

#define RECORD_UNKNOWN ((struct record){.sgsn = NO_NODE, .vlr = NO_NODE})

static inline uint64_t record_pack(struct record record)
{
    return (uint64_t)record.epoch << 32 | (uint64_t)record.flags << RECORD_FLAGS_AT |
           (uint64_t)record.state << 24 | (uint64_t)record.vlr << 12 | record.sgsn;
}

static inline struct record record_unpack(uint64_t word)
{
    return (struct record){.sgsn = word & 0xfff,
                           .vlr = word >> 12 & 0xfff,
                           .state = word >> 24 & 3,
                           .flags = word >> RECORD_FLAGS_AT & RECORD_FLAGS,
                           .epoch = word >> 32};
}
