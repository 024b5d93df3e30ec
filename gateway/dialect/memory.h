/*
 * What draft nodes have lately asked, for answers in TS 29.018 that do not say what they answer.
 *
 * A node's requests come in, and their answers leave, by that node's worker, so there is one
 * writer. The size is fixed, and an entry expires by being ignored: nothing sweeps.
 */
#pragma once

#include "gateway/topology/topology.h"

#define MEMORY_SETS 16384
#define MEMORY_WAYS 4
#define MEMORY_LIFETIME (40 * SECOND) /* longer than T8, T9 or T14 can be set */

struct question {
    gsgw_digits imsi;
    node_id node;
    uint8_t answer_type; /* in TS 29.018 */
};

struct memory_entry {
    struct question question;
    nanos expires;
    uint8_t value;
};

/* Zeroed, it is empty. */
struct memory {
    struct memory_entry sets[MEMORY_SETS][MEMORY_WAYS];
};

/* Replaces the same question's value. False if it had to push out another, its set's oldest. */
bool memory_keep_until(struct memory *memory, struct question question, uint8_t value, nanos now,
                       nanos expires);

static inline bool memory_keep(struct memory *memory, struct question question, uint8_t value,
                               nanos now)
{
    return memory_keep_until(memory, question, value, now, now + MEMORY_LIFETIME);
}

/* Gives the value and forgets it. 0 if there is none. */
uint8_t memory_take(struct memory *memory, struct question question, nanos now);
