/* From received chunks to delivered messages: reassembly and stream order (RFC 9260 6.6, 6.9). */
#pragma once

#include "dataplane/sctp/association.h"

/* Stacks number a stream's messages in TSN order, though no rule says so. This many need not be. */
#define SCTP_EARLY_MAX 16

/* Makes the inbox's `reorder`, unless it has one. False if out of memory. */
bool sctp_inbox_open_gap(struct sctp_association *association);

/* A copy that counts against the receive window until it is delivered. NULL if out of memory. */
struct sctp_held *sctp_inbox_hold(struct sctp_association *association,
                                  const struct sctp_label *label, const uint8_t *octets);

/* Whether the chunk is a whole message that waits for no other, whatever its TSN. */
static inline bool sctp_inbox_is_due(const struct sctp_tcb *tcb, const struct sctp_label *label)
{
    return (label->flags & SCTP_FLAG_WHOLE) == SCTP_FLAG_WHOLE &&
           (label->flags & SCTP_FLAG_UNORDERED || label->ssn == tcb->inbound_ssn[label->stream]);
}

/* Delivers such a message from where it lies, or else keeps a copy. False if out of memory. */
bool sctp_inbox_put_due(struct sctp_association *association, const struct sctp_label *label,
                        const uint8_t *octets);

/*
 * Takes over each chunk in TSN order; NULL stands for one that needs nothing more. Returns the
 * cause with which the association must be aborted, or SCTP_CAUSE_NONE.
 */
enum sctp_cause_code sctp_inbox_put_next(struct sctp_association *association,
                                         struct sctp_held *chunk);

/* Offers the host what is ready. False if it refused some, which sctp_poll will offer again. */
bool sctp_inbox_deliver(struct sctp_association *association);

/* Has sctp_poll offer what is ready, unless the link is paused. */
void sctp_inbox_stall(struct sctp_association *association);

/* Gives the host every whole message, even from beyond a gap, and frees the rest. */
void sctp_inbox_hand_back(struct sctp_association *association);

/* Frees it all. */
void sctp_inbox_clear(struct sctp_association *association);
