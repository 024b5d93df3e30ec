/* The gateway's state as JSON. Field names are a promise. Each gives NULL if there is no memory. */
#pragma once

#include <jansson.h>

#include "gateway/daemon/gateway.h"

/* Inside an RCU read-side section. */
json_t *report_status(const struct gateway *gateway, const struct view *view);
json_t *report_nodes(const struct gateway *gateway, const struct view *view);
json_t *report_imsi(const struct gateway *gateway, const struct view *view, gsgw_digits imsi);

/* After every worker has done ERRAND_DESCRIBE_LINKS. */
json_t *report_links(const struct gateway *gateway);
