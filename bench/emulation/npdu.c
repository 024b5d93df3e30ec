/* Each entry is three nibbles: the NSAPI, then the number with its high nibble first. */
#include "bench/emulation/npdu.h"

#include <string.h>

#include "bench/emulation/sessions.h"

#define IE_HEADER 2
#define ENTRY_NIBBLES 3

static void put_nibble(uint8_t *value, size_t at, unsigned nibble)
{
    value[at / 2] |= (nibble & 0xf) << (at % 2 ? 0 : 4);
}

static unsigned nibble_at(const uint8_t *value, size_t at)
{
    return value[at / 2] >> (at % 2 ? 0 : 4) & 0xf;
}

size_t npdu_encode(const struct npdu_numbers *numbers, uint8_t ie[NPDU_IE_MAX])
{
    size_t nibbles = 0;
    memset(ie, 0, NPDU_IE_MAX);
    for (unsigned nsapi = EMULATION_NSAPI_FIRST; nsapi <= EMULATION_NSAPI_LAST; nsapi++) {
        if (!(numbers->nsapis >> nsapi & 1))
            continue;
        put_nibble(ie + IE_HEADER, nibbles++, nsapi);
        put_nibble(ie + IE_HEADER, nibbles++, numbers->by_nsapi[nsapi] >> 4);
        put_nibble(ie + IE_HEADER, nibbles++, numbers->by_nsapi[nsapi]);
    }
    ie[0] = NPDU_IEI;
    ie[1] = (nibbles + 1) / 2;
    return nibbles ? IE_HEADER + ie[1] : 0;
}

bool npdu_decode(const uint8_t *ie, size_t length, struct npdu_numbers *numbers)
{
    *numbers = (struct npdu_numbers){0};
    if (length < IE_HEADER + 2 || length > NPDU_IE_MAX || ie[0] != NPDU_IEI ||
        ie[1] != length - IE_HEADER)
        return false;
    const uint8_t *value = ie + IE_HEADER;
    for (size_t at = 0; at + ENTRY_NIBBLES <= 2 * (size_t)ie[1]; at += ENTRY_NIBBLES) {
        unsigned nsapi = nibble_at(value, at);
        if (nsapi < EMULATION_NSAPI_FIRST || numbers->nsapis >> nsapi & 1)
            return false;
        numbers->nsapis |= 1U << nsapi;
        numbers->by_nsapi[nsapi] = nibble_at(value, at + 1) << 4 | nibble_at(value, at + 2);
    }
    return true;
}
