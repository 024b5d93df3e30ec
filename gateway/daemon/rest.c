/* How an idle worker sleeps. */
#include "dataplane/io/clock.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/rcu.h"

#define SPIN_FOR (200 * MICROSECOND)   /* after the last work, before it sleeps */
#define DOZE_AFTER (100 * MILLISECOND) /* it then polls its ports less often */
#define POLL_INTERVAL MILLISECOND
#define DOZING_POLL_INTERVAL (5 * MILLISECOND)

/* A DPDK port wakes nobody, so the sleeps start short and lengthen while nothing comes. */
void worker_rest(struct worker *worker, nanos last_work, nanos deadline)
{
    nanos idle = worker->now - last_work;
    if (idle < SPIN_FOR || worker->gateway->config->busy_poll || deadline <= worker->now)
        return;
    rcu_offline();
    nanos until = min_u64(deadline, worker->now + min_u64(idle / 2, WORKER_SLEEP_MAX));
    transport_doze(worker->transport, worker->now, until,
                   idle < DOZE_AFTER ? POLL_INTERVAL : DOZING_POLL_INTERVAL);
    rcu_online();
    worker->now = clock_now(); /* a sleep is no turn */
}
