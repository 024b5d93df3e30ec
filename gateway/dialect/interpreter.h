/*
 * One worker's shell around the rest of the gateway, which knows TS 29.018 only.
 *
 * On the way in, a draft node's message gets a reading in TS 29.018, by which it is tracked and
 * routed. On the way out, every Gs message is put into its target's dialect, or finished here. A
 * network without draft nodes has no interpreter. That worker alone calls it, except for counters.
 */
#pragma once

#include "gateway/link/links.h"

#define INTERPRETER_COUNTERS(X)                                                                    \
    X(DRAFT_TRANSLATED, "draft_translated", "Messages put into the other dialect")                 \
    X(DRAFT_ANSWERED, "draft_answered", "Messages answered for a node that would not understand")  \
    X(DRAFT_SUSPENDS, "draft_suspends_ended", "SUSPENDs for an SGSN that has no such message")     \
    X(DRAFT_SWALLOWED, "draft_acks_swallowed",                                                     \
      "Acknowledgements that a draft SGSN did not ask for")                                        \
    X(DRAFT_TMSI_WITHHELD, "draft_tmsis_withheld", "Accepts whose TMSI the draft could not carry") \
    X(DRAFT_FORGOTTEN, "draft_requests_forgotten", "Requests pushed out of a full memory")

enum interpreter_counter {
    INTERPRETER_COUNTERS(COUNTER_ENUM) INTERPRETER_COUNTER_COUNT
};

extern const struct counter_info interpreter_counter_info[INTERPRETER_COUNTER_COUNT];

struct interpreter_host {
    void *context;

    /* Takes a MESSAGE_OWN to its target's worker, later. It is copied. */
    void (*forward)(void *context, const struct message *message);
    void (*refuse)(void *context, const struct message *message, enum drop_reason reason);
    struct log log;
};

struct interpreter;

bool interpreter_is_needed(const struct topology *topology);

/* It keeps `slots` readings at a time. NULL if there is no memory. The topology must outlive it. */
struct interpreter *interpreter_create(const struct topology *topology, size_t slots,
                                       const struct interpreter_host *host);
void interpreter_destroy(struct interpreter *interpreter);

/*
 * For what links_receive gave. A draft node's MESSAGE_GS becomes a MESSAGE_RECODED, whose payload
 * lasts until `slot` is used again. False if the message has been refused.
 */
bool interpreter_receive(struct interpreter *interpreter, struct message *message, size_t slot,
                         nanos now);

/*
 * On the target's worker. Returns what to give to links_send, which lasts until the next call, or
 * NULL if the message has been answered or counted.
 */
const struct message *interpreter_send(struct interpreter *interpreter,
                                       const struct message *message, nanos now);

/* Any thread may read it. It is 0 where there is no interpreter. */
uint64_t interpreter_counter(const struct interpreter *interpreter, enum interpreter_counter which);

/* Adds the counts of the one that it replaces. */
void interpreter_inherit_counters(struct interpreter *interpreter, const struct interpreter *old);
