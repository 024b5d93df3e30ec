/* All that the status page shows and the metrics are made from. It names no subscriber. */
#pragma once

#include "gateway/daemon/monitor/watch.h"

/* RCU-online, after a look that succeeded. NULL if there is no memory. */
json_t *overview_make(const struct gateway *gateway, const struct watch *watch);
