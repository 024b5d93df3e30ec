/*
 * What the stages of a message's way through the workers share:
 *
 *   link's worker --to_partitions--> IMSI's worker --to_links--> outgoing link's worker
 *   traffic_in.c                     traffic_decide.c            traffic_out.c
 *
 * A mailbox is skipped when the next owner is this worker; the payload is then never copied before
 * it is written into its send queue.
 */
#pragma once

#include "gateway/daemon/gateway.h"

/* A message is packed as its struct, followed by its payload. */
static inline size_t traffic_packed_size(const struct message *message)
{
    return sizeof *message + message->length;
}

static inline struct message traffic_unpack(const struct message *packed)
{
    struct message message = *packed;
    message.payload = (const uint8_t *)(packed + 1);
    return message;
}

/* traffic.c */

/* Where `room` is NULL, the message is counted as lost. */
void traffic_pack(struct worker *worker, struct message *room, const struct message *message);
void traffic_mail(struct worker *worker, struct mailbox *mailbox, const struct message *message);
void traffic_tell_coordinator(struct worker *worker, struct coordinator_mail mail);
void traffic_lose(struct worker *worker, const struct message *message, enum drop_reason reason);

/* traffic_decide.c. Takes the batch through the partitions, and empties it. */
void traffic_run_batch(struct worker *worker);

/* traffic_out.c. Both keep the order of the calls. */

void traffic_send(struct worker *worker, const struct message *message);

/* For a payload that stays where it is until traffic_let_leave. */
void traffic_send_later(struct worker *worker, const struct message *message);
void traffic_let_leave(struct worker *worker);
