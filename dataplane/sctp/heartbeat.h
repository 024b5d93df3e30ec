/* Heartbeats, which verify paths and watch idle ones (RFC 9260 5.4, 8.3; RFC 7829 3.2). */
#pragma once

#include "dataplane/sctp/packet.h"

void sctp_heartbeat_start(struct sctp_association *association);
void sctp_heartbeat_timeout(struct sctp_association *association, uint8_t index);

void sctp_on_heartbeat(struct sctp_association *association, struct sctp_arrival *arrival,
                       struct sctp_tlv chunk);
void sctp_on_heartbeat_ack(struct sctp_association *association, struct sctp_arrival *arrival,
                           struct sctp_tlv chunk);
