#include "gateway/daemon/health.h"

#include "dataplane/io/clock.h"

bool health_is_hung(const struct worker *worker)
{
    nanos last = max_u64(counter_read(&worker->stopwatch.turned_at), worker->gateway->started);
    return clock_now() > last + HUNG_AFTER;
}

bool health_is_good(const struct gateway *gateway)
{
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        if (health_is_hung(&gateway->workers[i]))
            return false;
    return true;
}
