/* Packets that belong to no association and do not start one (RFC 9260 8.4). */
#pragma once

#include "dataplane/sctp/packet.h"

/* `stranger` says that no link has the sender's address and port. */
void sctp_out_of_the_blue(const struct sctp_arrival *arrival, bool stranger);
