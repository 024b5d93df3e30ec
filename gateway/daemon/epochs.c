#include "gateway/daemon/epochs.h"

#include <inttypes.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/replication/copies.h"
#include "gateway/daemon/replication/replicator.h"
#include "gateway/daemon/role.h"
#include "gateway/subscriber/renumbering.h"

static bool are_running_out(const struct gateway *gateway)
{
    rcu_online();
    uint32_t epoch = coordinator_view(&gateway->coordinator)->epoch;
    rcu_offline();
    return epoch >= EPOCH_RENUMBER_FROM;
}

static void renumber(struct gateway *gateway, const struct role_status *role)
{
    struct renumbering renumbering = peers_renumber(gateway->coordinator.peers);
    subscribers_renumber(gateway->subscribers, &renumbering);
    free(renumbering.epochs);
    if (gateway->copies)
        gateway->copies->renumberings++;
    if (role->paired)
        replicator_lead(gateway->replicator, role->term);
    /* Its first turn publishes them. Should it run out of time, the threads do the rest. */
    gateway_settle(gateway, &(struct error){0});
    log_line(&log_to_stderr, LOG_LEVEL_INFO,
             "the epochs of resets are numbered anew: traffic paused for %" PRIu64 " us",
             (clock_now() - gateway->freezer.parked_at) / MICROSECOND);
}

void epochs_attend(struct gateway *gateway)
{
    if (!are_running_out(gateway))
        return;
    struct role_status role = role_status(gateway);
    struct error error;
    if (!role.active || !topology_seize(gateway, &error)) /* a standby copies the new ones */
        return;
    if (gateway_freeze(gateway, &error)) {
        renumber(gateway, &role);
        gateway_thaw(gateway);
    }
    topology_release(gateway);
}
