/* From DATA to a message with a source, a target or a pool, and a flow. */
#pragma once

#include "gateway/link/state.h"

/* As links_receive, for DATA that M3UA has accepted. */
bool way_in(struct links *links, link_id link, const struct gsgw_m3ua_data *data, nanos now,
            struct message *message);
