/* Takes back what a failed link had not sent, so that it goes first by whatever link is next. */
#pragma once

#include "gateway/link/state.h"

/* After M3UA has been told of the failure. */
void changeover(struct links *links, link_id link, nanos now);
