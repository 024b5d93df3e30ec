#include "gateway/daemon/ha/commands.h"

#include <poll.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/replication/replicator.h"
#include "gateway/daemon/role.h"

#define PROMOTE_WITHIN (4 * SECOND)

static json_t *text_or_null(char *text)
{
    return *text ? control_text(text) : json_null();
}

void ha_add_status(const struct gateway *gateway, json_t *status)
{
    struct ha *ha = gateway->ha;
    if (!ha)
        return;
    struct role_status role = role_status(gateway);
    struct replica_status replica = replicator_status(gateway->replicator);
    pthread_mutex_lock(&ha->lock);
    struct report peer = role.peer_seen ? ha->election.peer : (struct report){0};
    uint64_t refused = ha->heartbeats_refused;
    json_int_t port = ha->port;
    bool heard = election_hears_peer(&ha->election, clock_now());
    pthread_mutex_unlock(&ha->lock);
    json_object_update_new(
        status, json_pack("{s:s, s:I, s:b, s:I, s:b, s:o, s:I, s:o, s:o}", "instance",
                          ha->config.instance, "term", (json_int_t)role.term, "synced", role.synced,
                          "lag_ms", (json_int_t)(role.lag / MILLISECOND), "redis_up", role.redis_up,
                          "peer", text_or_null(peer.name), "heartbeats_refused",
                          (json_int_t)refused, "ha_problem", text_or_null(ha->problem.text),
                          "replication_problem", text_or_null(replica.problem)));
    json_object_update_new(status, json_pack("{s:b, s:o}", "heartbeat_up", heard, "heartbeat_port",
                                             port ? json_integer(port) : json_null()));
    json_object_update_new(status, json_pack("{s:I, s:I, s:I, s:I}", "replication_batches",
                                             (json_int_t)replica.batches, "replication_octets",
                                             (json_int_t)replica.octets, "replication_repairs",
                                             (json_int_t)replica.repairs, "replication_refused",
                                             (json_int_t)replica.refused));
}

bool ha_allows(struct call *call, const char *command)
{
    static const char *const copied[] = {"drain",     "undrain", "evacuate",
                                         "rebalance", "forget",  "import"};
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        if (strcmp(command, copied[i]) == 0 && !role_status(call->gateway).active)
            return error_set(&call->error,
                             "this instance is the standby, which copies the active: run %s there",
                             command);
    return true;
}

/* With `withdraw`, an attempt that is still waiting ends here. */
static bool is_trying(struct ha *ha, bool withdraw)
{
    ha_enter(ha);
    ha->election.promoted &= !withdraw;
    bool trying = ha->election.promoted || election_leads(&ha->election);
    ha_leave(ha);
    return trying;
}

static bool promote(struct ha *ha, bool force, struct error *error)
{
    role_serve(ha->gateway);
    bool begun = election_promote(&ha->election, force, ha_enter(ha), error);
    ha_leave(ha);
    if (!begun)
        return false;
    nanos end = clock_now() + PROMOTE_WITHIN;
    while (!role_status(ha->gateway).active && is_trying(ha, false) && clock_now() < end) {
        poll(&(struct pollfd){.fd = ha->main_bell, .events = POLLIN}, 1, 20);
        role_serve(ha->gateway);
    }
    is_trying(ha, true);
    if (role_status(ha->gateway).active)
        return true;
    return error_set(error, "it does not serve: %s",
                     ha->failing_since ? ha->failure.text
                                       : "another instance has turned out to be active");
}

json_t *command_promote(struct call *call)
{
    struct ha *ha = call->gateway->ha;
    if (!ha) {
        error_set(&call->error, "this gateway is always active: its file has no ha section");
        return NULL;
    }
    rcu_offline();
    bool promoted = promote(ha, call_flag(call, "force"), &call->error);
    rcu_online();
    if (!promoted)
        return NULL;
    return json_pack("{s:s, s:I}", "role", "active", "term",
                     (json_int_t)role_status(call->gateway).term);
}
