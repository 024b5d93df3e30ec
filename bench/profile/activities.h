/* What mobiles and their nodes are made to do, and the mixes of it. */
#pragma once

#include "bench/profile/rig.h"

/* One whose mobile is in no state for it does nothing. */
typedef void activity(struct rig *rig, uint32_t mobile);

activity activity_attach; /* switches it on, in an area drawn at random */
activity activity_periodic_update;
activity activity_change_location_area; /* under the same SGSN and the same VLR or pool */
activity activity_call;
activity activity_return_as_stranger; /* its SGSN has forgotten it, so it attaches anew */
activity activity_switch_off;
activity activity_busy_hour; /* one of the mix, drawn at random */
