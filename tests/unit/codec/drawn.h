/* Valid BSSAP+ messages with drawn values, for the round trips and for the fuzzers' seeds. */
#pragma once

#include <gsgw/draft.h>

/* Each optional IE of the type is there by chance, or always if `full`. The type must be assigned.
 */
struct gsgw_bssap_message draw_bssap(uint8_t type, enum gsgw_bssap_direction direction, bool full);
struct gsgw_draft_message draw_draft(uint8_t type, enum gsgw_bssap_direction direction, bool full);
