#pragma once

#include "dataplane/base/util.h"

/* Gives a frame the checksums of IPv4, ICMP and SCTP that its headers call for, where they fit. */
void repair_frame(uint8_t *frame, size_t length, bool lengths_too);

void repair_sctp(uint8_t *packet, size_t length);
