#include "gateway/daemon/health.h"

#include "dataplane/io/clock.h"

static bool is_overdue(const struct gateway *gateway, nanos turned_at)
{
    return clock_now() > max_u64(turned_at, gateway->started) + HUNG_AFTER;
}

bool health_is_hung(const struct worker *worker)
{
    return is_overdue(worker->gateway, counter_read(&worker->stopwatch.turned_at));
}

bool health_coordinator_is_hung(const struct gateway *gateway)
{
    return is_overdue(gateway, gateway->coordinator.turned_at);
}

const char *health_complaint(const struct gateway *gateway)
{
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        if (health_is_hung(&gateway->workers[i]))
            return "a worker hangs";
    return health_coordinator_is_hung(gateway) ? "the coordinator hangs" : NULL;
}
