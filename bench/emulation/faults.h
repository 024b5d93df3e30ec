/* Faults on the radio, which lead to the abnormal cases of GSM 04.08. */
#pragma once

#include "bench/emulation/emulation.h"

/* Loses the next `count` messages of this name, as the observer sees it. False if there is none. */
bool emulation_lose(struct emulation *emulation, const char *name, unsigned count);

/* The SGSN learns that its link to the mobile has failed. False if nothing was under way. */
bool emulation_lower_layer_failure(struct emulation *emulation, uint32_t mobile);

enum emulation_flaw {
    EMULATION_FLAWLESS,
    EMULATION_WITHOUT_OLD_RAI,
    EMULATION_WITH_UNKNOWN_IE, /* one that is marked "comprehension required" */
    EMULATION_SIGNATURE_ALONE, /* without the P-TMSI that it signs */
    EMULATION_RESERVED_TYPE,
    EMULATION_WRONG_SIGNATURE,
};

/* The next ROUTING AREA UPDATE REQUEST has this flaw. */
void emulation_spoil_update(struct emulation *emulation, enum emulation_flaw flaw);
