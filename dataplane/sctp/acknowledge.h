/* What the sender makes of acknowledgements, and of their absence (RFC 9260 6.2.1, 6.3, 7.2.4). */
#pragma once

#include "dataplane/sctp/packet.h"

void sctp_on_sack(struct sctp_association *association, struct sctp_arrival *arrival,
                  struct sctp_tlv chunk);

/* The acknowledgement in a SHUTDOWN, which says nothing of gaps or of the window. */
void sctp_acknowledge_up_to(struct sctp_association *association, uint32_t cumulative_tsn);

/* T3-rtx. The association may be closed afterwards. */
void sctp_retransmission_timeout(struct sctp_association *association, uint8_t index);

/* Marks what is in flight on these paths, a bit for each, to be sent again without blame. */
void sctp_resend_flight(struct sctp_association *association, uint8_t paths);
