/* One message in the other dialect's terms. These know no state; docs/draft-dialect.md has the
 * table. */
#pragma once

#include <gsgw/draft.h>

#include "gateway/topology/topology.h"

#define TS_IE(name) GSGW_IE_BIT(GSGW_IE_##name)
#define DRAFT_IE(name) GSGW_IE_BIT(GSGW_DRAFT_IE_##name)

/* IEs with the same IEI, value and meaning in every message that has them in both dialects. */
#define TWINS_IN_PAGE (TS_IE(TMSI) | TS_IE(CHANNEL_NEEDED) | TS_IE(EMLPP_PRIORITY))

/* A type that TS 29.018 does not assign. */
#define UNASSIGNED_TYPE 0x00

/* Inside TS 29.018's MM information (TS 24.008 9.2.15a). The last two have no length octet. */
enum {
    MM_FULL_NAME = 0x43,
    MM_SHORT_NAME = 0x45,
    MM_TIME_ZONE = 0x46,
    MM_TIME = 0x47,
};

/*
 * Writes what a valid message from `sender` is in TS 29.018. For SUSPEND, RESUME and its
 * acknowledgement, and a request for the IMSI, that is a stand-in, which must not be sent. Returns
 * the length, or 0 if it does not fit.
 */
size_t to_ts29018(const struct gsgw_draft_message *draft, const struct node *sender,
                  uint8_t buffer[GSGW_SCCP_DATA_MAX]);

/*
 * Writes what a valid message is in the draft; 0 if the draft has no such message. `asked` is the
 * detach type or identity type of the draft request that it answers, or 0 if that is not known.
 */
size_t to_draft(const struct gsgw_bssap_message *message, uint8_t asked,
                uint8_t buffer[GSGW_SCCP_DATA_MAX]);
