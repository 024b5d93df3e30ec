/* What a worker keeps for `gsgwctl history` and shows to `gsgwctl trace`. */
#pragma once

#include "gateway/explain/history.h"
#include "gateway/peers/peers.h"

#define TRACES_MAX 4

struct worker;
struct trace;

struct witness {
    struct history history;
    struct tap tap;
    _Atomic(struct trace *) traces[TRACES_MAX]; /* read under RCU */

    bool deciding;  /* the link layer is refusing a message for a partition */
    uint64_t notes; /* how many it has taken */
};

bool witness_init(struct worker *worker, size_t history_entries);
void witness_destroy(struct witness *witness);

/* The rest is for the worker itself. */

/* For the link layer's host and the partitions'; `context` is the worker. */
fate_note witness_note_links, witness_note_partitions;

/* A partition has sent a message on. The gateway's own answer is told by its request's entry. */
static inline void witness_sent(struct witness *witness, struct worker *worker,
                                const struct message *message, nanos now)
{
    if (!witness->history.entries ||
        (message->flags & (MESSAGE_HAS_IMSI | MESSAGE_OWN)) != MESSAGE_HAS_IMSI)
        return;
    if (LIKELY(message->flags & MESSAGE_GS && !type_has_cause(message->gs_type)))
        history_add(&witness->history, event_plain(message, FATE_SENT, now));
    else
        witness_note_partitions(worker, message, FATE_SENT);
}

/* A node's reset or its acknowledgement has come, or the gateway's own is to leave. */
void witness_reset(struct worker *worker, const struct message *reset);
void witness_order(struct worker *worker, struct peer_order order);

/* A link has failed with messages that its peer had not acknowledged. */
void witness_doubt(struct worker *worker, link_id link);
