/* The election's thread, the lease's, and the step that follows every change. */
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/service.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/daemon/health.h"

#define URGENT_NICENESS (-10)
#define STUCK_FOR SECOND /* a thread only seems so just after a pause */

#define MAIN_BUSY_FOR (4 * SECOND)
#define FROZEN_FOR_TIMEOUTS 10 /* of Redis: more than a switchover can take */

nanos ha_enter(struct ha *ha)
{
    pthread_mutex_lock(&ha->lock);
    return clock_now();
}

static void exchange_with_probe(struct ha *ha)
{
    struct network *network = ha->gateway->network;
    if (ha->probing != ha->election.probing && !ha->stopping) {
        ha->probing = ha->election.probing;
        network_probe(network, ha->probing ? min_u64(ha->config.interval, SECOND) : 0);
    }
    struct probe_report report = network_probe_report(network);
    ha->election.probe =
        (struct probe_news){report.unanswered, report.answered_at, report.outranked};
}

/* Workers that serve need no main thread; to begin, or to be thawed, they do. */
static bool seems_stuck(const struct ha *ha, nanos now)
{
    bool frozen = gateway_is_frozen(ha->gateway);
    for (unsigned i = 0; !frozen && i < ha->workers; i++)
        if (health_is_hung(&ha->gateway->workers[i]))
            return true;
    if (!frozen && health_coordinator_is_hung(ha->gateway))
        return true;
    nanos due = ha->consulted_at + MAIN_BUSY_FOR;
    if (!ha->serving)
        return now > due;
    return frozen && now > due + FROZEN_FOR_TIMEOUTS * ha->config.redis.timeout;
}

/* The heartbeat and the lease would go on vouching for an instance that cannot serve. */
static void mind_threads(struct ha *ha, nanos now)
{
    struct election *election = &ha->election;
    ha->stuck_since = seems_stuck(ha, now) ? (ha->stuck_since ?: now) : 0;
    bool stuck = ha->stuck_since && now >= ha->stuck_since + STUCK_FOR;
    election->facts.ready = !stuck && !ha->stopping;
    if (stuck && election_leads(election) && election_sees_peer(election, now) &&
        report_has(&election->peer, REPORT_READY))
        election_resign(election, now);
}

void ha_leave(struct ha *ha)
{
    struct election *election = &ha->election;
    nanos now = clock_now(), was_due = election->due;
    mind_threads(ha, now);
    exchange_with_probe(ha);
    if (election_step(election, now)) {
        ha_send_heartbeat(ha, now);
        eventfd_write(ha->main_bell, 1);
    }
    exchange_with_probe(ha);
    ha->gateway->serve_until = ha->serving ? election->serve_until : NEVER;
    if (election->ask_due)
        pthread_cond_signal(&ha->ask);
    if (election->due < was_due)
        eventfd_write(ha->election_bell, 1);
    pthread_mutex_unlock(&ha->lock);
}

/* Where that is allowed, so that a busy machine delays these threads last. */
static void become_urgent(const char *name)
{
    pthread_setname_np(pthread_self(), name);
    setpriority(PRIO_PROCESS, gettid(), URGENT_NICENESS);
}

static void *keep_time(void *argument)
{
    struct ha *ha = argument;
    become_urgent("election");
    struct pollfd waits[] = {{.fd = ha->election_bell, .events = POLLIN}, {.events = POLLIN}};
    for (;;) {
        eventfd_t rings;
        eventfd_read(ha->election_bell, &rings);
        ha_mind_default_heartbeat(ha, ha_enter(ha));
        ha_receive_heartbeats(ha);
        ha_leave(ha);

        pthread_mutex_lock(&ha->lock);
        bool stopping = ha->stopping;
        nanos due = ha->election.due;
        waits[1].fd = ha->socket;
        pthread_mutex_unlock(&ha->lock);
        if (stopping)
            return NULL;
        poll(waits, COUNT_OF(waits), poll_timeout(due));
    }
}

/* Its last request is the one that resigns, unless Redis is not there to take it. */
static void *keep_lease(void *argument)
{
    struct ha *ha = argument;
    become_urgent("lease");
    for (bool last = false; !last;) {
        struct lease_exchange exchange;
        pthread_mutex_lock(&ha->lock);
        while (!election_ask(&ha->election, clock_now(), &exchange.request))
            pthread_cond_wait(&ha->ask, &ha->lock);
        exchange.own = ha_introduce(ha);
        last = ha->stopping;
        pthread_mutex_unlock(&ha->lock);

        struct error error = {""};
        bool answered = lease_exchange(ha->store, &ha->config, &exchange, &error);

        nanos now = ha_enter(ha);
        election_answer(&ha->election, answered ? &exchange.answer : NULL, now);
        ha_meet(ha, &exchange.other);
        ha->store_is_foreign = ha->election.store_is_foreign;
        if (answered)
            ha->store_is_checked = true;
        if (*error.text || !ha->store_is_foreign)
            ha->store_error = error;
        if (ha->stopping) {
            election_resign(&ha->election, now);
            last |= !answered;
        }
        ha_leave(ha);
    }
    return NULL;
}

bool ha_start_threads(struct ha *ha, struct error *error)
{
    int failure = pthread_create(&ha->election_thread, NULL, keep_time, ha);
    ha->election_runs = !failure;
    if (!failure)
        failure = pthread_create(&ha->lease_thread, NULL, keep_lease, ha);
    ha->lease_runs = !failure;
    return !failure || error_set(error, "cannot start the election: %s", strerror(failure));
}

void ha_stop_threads(struct ha *ha)
{
    if (!ha->election_runs)
        return;
    nanos now = ha_enter(ha);
    ha->stopping = ha->election.ask_due = true;
    ha->election.promoted = false;
    election_resign(&ha->election, now);
    if (!election_has_store(&ha->election, now))
        store_interrupt(ha->store);
    ha_leave(ha);
    eventfd_write(ha->election_bell, 1);
    pthread_join(ha->election_thread, NULL);
    if (ha->lease_runs)
        pthread_join(ha->lease_thread, NULL);
}
