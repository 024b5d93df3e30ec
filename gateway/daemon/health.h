/* Whether the workers and the coordinator turn. Any thread may ask while they run, with no wait. */
#pragma once

#include "gateway/daemon/gateway.h"

#define HUNG_AFTER (3 * WORKER_SLEEP_MAX)

bool health_is_hung(const struct worker *worker);

/* Without it no link comes up and no reset passes. It also waits for any worker that hangs. */
bool health_coordinator_is_hung(const struct gateway *gateway);

/* What /healthz and the service manager's watchdog go by. NULL while all is well. */
const char *health_complaint(const struct gateway *gateway);
