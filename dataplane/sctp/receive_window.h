/* Which DATA chunks are accepted, and when and how they are acknowledged (RFC 9260 6.2, 6.7). */
#pragma once

#include "dataplane/sctp/packet.h"

#define SCTP_RECEIVE_WINDOW (512U << 10) /* octets of user data */

/*
 * Takes `chunk` and the DATA chunks that directly follow it in the packet. The association may be
 * closed afterwards.
 */
void sctp_on_data(struct sctp_association *association, struct sctp_arrival *arrival,
                  struct sctp_tlv chunk);

/* Once after each packet that held DATA. */
void sctp_schedule_sack(struct sctp_association *association);

/* After held messages were delivered: tells the peer if that has opened the window enough. */
void sctp_announce_window(struct sctp_association *association);

/* Whether there is something to acknowledge, and SCTP_SACK_HEADER_SIZE octets can say it all. */
static inline bool sctp_short_sack_pending(const struct sctp_association *association)
{
    const struct sctp_tcb *tcb = &association->tcb;
    return (tcb->unacknowledged_packets || tcb->sack_due) && !association->inbox.reorder &&
           !tcb->duplicate_count;
}

void sctp_write_sack(struct sctp_association *association, struct writer *packet);

/* In a packet of its own. It stays due if the host has no buffer. */
void sctp_send_sack(struct sctp_association *association);
