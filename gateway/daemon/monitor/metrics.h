/* Prometheus's text format, version 0.0.4. docs/monitoring.md lists the metrics. */
#pragma once

#include "gateway/daemon/monitor/watch.h"

void metrics_write(FILE *out, const struct gateway *gateway, const struct alarms *alarms,
                   const json_t *overview);
