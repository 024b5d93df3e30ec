/* Whether the workers are turning. Any thread may ask while they run; it never waits. */
#pragma once

#include "gateway/daemon/gateway.h"

#define HUNG_AFTER (3 * WORKER_SLEEP_MAX)

bool health_is_hung(const struct worker *worker);

/* What /healthz and the service manager's watchdog go by. */
bool health_is_good(const struct gateway *gateway);
