#pragma once

#include <gsgw/draft.h>

#include "gateway/codec/bssap/ie.h"

extern const struct ie draft_ies[]; /* by IEI, over a struct gsgw_draft_message */
