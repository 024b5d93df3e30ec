/* The Receive N-PDU Number list IE (GSM 04.08 10.5.5.11). */
#pragma once

#include "dataplane/base/util.h"

#define NPDU_IEI 0x26
#define NPDU_IE_MAX 19

struct npdu_numbers {
    uint16_t nsapis; /* bit n: NSAPI n is listed. Only 5 to 15 may be */
    uint8_t by_nsapi[16];
};

/* The whole IE, and its length: 4 to 19, or 0 for an empty list, which is not sent. */
size_t npdu_encode(const struct npdu_numbers *numbers, uint8_t ie[NPDU_IE_MAX]);

/* False if the IEI or the length is wrong, or an NSAPI is reserved or repeated. */
bool npdu_decode(const uint8_t *ie, size_t length, struct npdu_numbers *numbers);
