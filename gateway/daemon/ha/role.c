/* The life of an instance's part in the election, and how it stands. */
#include "gateway/daemon/role.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/service.h"
#include "gateway/daemon/ha/fitness.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/daemon/replication/replicator.h"
#include "gateway/replica/digest.h"

static enum probe_kind probe_kind(const struct gateway *gateway)
{
    const struct config *config = gateway->config;
    if (config->ha.mode == HA_OWN_ADDRESSES || !network_probe_report(gateway->network).possible)
        return PROBE_NONE;
    for (size_t i = 0; i < config->plan.listener_count; i++)
        if (config->plan.listeners[i].transport != TRANSPORT_DPDK)
            return PROBE_CONNECT;
    return PROBE_ARP;
}

bool role_open(struct gateway *gateway, struct error *error)
{
    const struct ha_config *config = &gateway->config->ha;
    gateway->serve_until = NEVER;
    if (!config->on)
        return true;
    struct ha *ha = gateway->ha = malloc(sizeof *ha);
    if (!ha)
        return error_set(error, "out of memory at start");
    *ha = (struct ha){.gateway = gateway,
                      .config = *config,
                      .main_bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                      .election_bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                      .socket = -1,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .ask = PTHREAD_COND_INITIALIZER};
    if (ha->main_bell < 0 || ha->election_bell < 0 ||
        getrandom(&ha->run, sizeof ha->run, 0) != sizeof ha->run)
        return error_set(error, "cannot start the election: %s", strerror(errno));
    ha->run |= 1;
    ha->workers = gateway->topology->workers;
    for (unsigned i = 0; config->mode == HA_OWN_ADDRESSES && i < gateway->topology->workers; i++)
        links_stand_by(gateway->workers[i].links, true, clock_now());
    ha->store = store_open(&config->redis, error);
    return ha->store && (!config->heartbeat.on || ha_open_heartbeat(ha, error)) &&
           ha_open_default_heartbeat(ha, error);
}

bool role_start(struct gateway *gateway, struct error *error)
{
    struct ha *ha = gateway->ha;
    if (!ha)
        return true;
    ha_tell_program(ha, "standby"); /* a crash may have left the address here */
    struct election_settings settings = {.interval = ha->config.interval,
                                         .takeover_after = ha->config.takeover_after,
                                         .heartbeat = ha->config.heartbeat.on,
                                         .probe = probe_kind(gateway)};
    nanos now = ha_enter(ha);
    election_init(&ha->election, &settings, ha->run, ha->config.instance, now);
    ha->consulted_at = now;
    ha->election.facts.loading = true;
    ha->election.facts.nodes = digest_nodes(gateway->topology);
    ha->election.facts.routing = fitness_routing(gateway);
    ha->election.facts.settings =
        mix64(mix64(settings.interval) + settings.takeover_after) + ha->config.mode;
    ha_leave(ha);
    log_line(&log_to_stderr, LOG_LEVEL_INFO, "instance %s starts as a standby",
             ha->config.instance);
    return ha_start_threads(ha, error);
}

void role_close(struct gateway *gateway)
{
    struct ha *ha = gateway->ha;
    if (!ha)
        return;
    if (ha->program)
        ha_tell_program(ha, "standby");
    ha_stop_threads(ha);
    heartbeat_host_stop(ha->default_heartbeat.host);
    store_close(ha->store);
    const int descriptors[] = {ha->main_bell, ha->election_bell, ha->socket};
    for (size_t i = 0; i < COUNT_OF(descriptors); i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    free(ha);
    gateway->ha = NULL;
}

int role_bell(const struct gateway *gateway)
{
    return gateway->ha ? gateway->ha->main_bell : -1;
}

uint64_t role_run_id(const struct gateway *gateway)
{
    return gateway->ha->run;
}

bool role_may_use_store(const struct gateway *gateway)
{
    return !gateway->ha || !gateway->ha->store_is_foreign;
}

void role_await_store_check(const struct gateway *gateway)
{
    struct ha *ha = gateway->ha;
    if (!ha || ha->store_is_checked)
        return;
    for (nanos end = clock_now() + ha->config.interval + SECOND;
         !ha->store_is_checked && clock_now() < end;)
        usleep(1000);
    ha->store_is_checked = true;
}

struct role_status role_status(const struct gateway *gateway)
{
    struct ha *ha = gateway->ha;
    if (!ha)
        return (struct role_status){.active = true};
    struct replica_status replica = replicator_status(gateway->replicator);
    const struct election *election = &ha->election;
    pthread_mutex_lock(&ha->lock);
    nanos now = clock_now();
    bool leads = election_leads(election), peer_leads = report_has(&election->peer, REPORT_ACTIVE);
    struct role_status status = {.paired = true,
                                 .active = leads && ha->serving,
                                 .confirming = leads && now >= election->serve_until,
                                 .active_since = ha->serving_since,
                                 .elected = leads,
                                 .term = leads ? election->own.term : election->own.term_seen,
                                 .redis_up = election_has_store(election, now),
                                 .peer_seen = election_sees_peer(election, now),
                                 .peer_resigned = report_has(&election->peer, REPORT_RESIGNED),
                                 .synced = replica.synced,
                                 .lag = replica.lag,
                                 .peer_is_ranked = election->peer.is_ranked,
                                 .peer_fitness = election->peer.fitness,
                                 .peer_yielded = peer_leads ? 0 : election->peer.term,
                                 .peer_serves = peer_leads ? election->peer.term : 0};
    pthread_mutex_unlock(&ha->lock);
    return status;
}
