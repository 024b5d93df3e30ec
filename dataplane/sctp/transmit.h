/* Filling packets from the send queue, as far as the windows allow (RFC 9260 6.1, 6.10). */
#pragma once

#include "dataplane/sctp/association.h"

/*
 * Max.Burst, in packets for each flush. The RFC's 4 assumes an output call for every SACK; a flush
 * answers a whole burst of input, and must be able to send as much as that brought.
 */
#define SCTP_MAX_BURST 64

/* Sends DATA and any SACK that is due. True if more could be sent in the next flush. */
bool sctp_transmit(struct sctp_association *association);
