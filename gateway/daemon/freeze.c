#include "gateway/daemon/freeze.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/saved.h"
#include "gateway/daemon/gateway.h"

#define ROLL_CALL_FOR (2 * SECOND)
#define PARK_FOR SECOND
#define SETTLE_FOR SECOND
#define SEIZE_SECONDS 2

/* The low bits of a call. With the round above them, a late answer never passes for a new one. */
enum {
    CALL_ROLL = 1,
    CALL_PARK = 2,
    CALL_BITS = 2,
};

void freezer_init(struct freezer *freezer)
{
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&freezer->topology_lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

void freezer_destroy(struct freezer *freezer)
{
    pthread_rwlock_destroy(&freezer->topology_lock);
}

void freezer_answer(struct freezer *freezer, unsigned seat)
{
    for (uint32_t call; (call = freezer->call);) {
        freezer->answers[seat] = call;
        if (!(call & CALL_PARK))
            return;
        syscall(SYS_futex, &freezer->call, FUTEX_WAIT_PRIVATE, call, NULL, NULL, 0);
    }
}

static bool await_answer(const struct freezer *freezer, unsigned seat, nanos deadline)
{
    while (freezer->answers[seat] != freezer->call && clock_now() <= deadline)
        usleep(20);
    return freezer->answers[seat] == freezer->call;
}

static bool call_all(struct gateway *gateway, unsigned what, nanos patience, struct error *error)
{
    struct freezer *freezer = &gateway->freezer;
    freezer->parked_at = clock_now();
    nanos deadline = freezer->parked_at + patience;
    freezer->call = ++freezer->rounds << CALL_BITS | what;
    coordinator_wake(&gateway->coordinator);
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        network_wake(gateway->network, i);
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        if (!await_answer(freezer, i, deadline))
            return error_set(
                error, "worker %u has not answered in time; check that its core is not starved", i);
    return await_answer(freezer, FREEZE_COORDINATOR, deadline) ||
           error_set(error, "the coordinator has not answered in time; check that the cores which "
                            "no worker has are not starved");
}

static bool is_empty(const struct mailbox *mailbox)
{
    return mailbox->read == mailbox->written && !mailbox_spilled(mailbox);
}

static bool is_settled(const struct gateway *gateway)
{
    uint64_t version = coordinator_view(&gateway->coordinator)->version;
    for (unsigned i = 0; i < gateway->topology->workers; i++) {
        const struct worker *worker = &gateway->workers[i];
        if (worker->adopted_version != version || worker->paused_count ||
            worker->errand.stage != ERRAND_NONE || !is_empty(&worker->to_coordinator) ||
            !is_empty(&worker->orders) || !transport_is_settled(worker->transport))
            return false;
        for (unsigned to = 0; to < gateway->topology->workers; to++)
            if (!is_empty(&worker->to_partitions[to]) || !is_empty(&worker->to_links[to]))
                return false;
    }
    return true;
}

bool gateway_settle(struct gateway *gateway, struct error *error)
{
    nanos deadline = clock_now() + SETTLE_FOR;
    do {
        if (clock_now() > deadline)
            return error_set(error, "the messages under way did not drain in time; try again");
        coordinator_take_turn(&gateway->coordinator);
        for (unsigned i = 0; i < gateway->topology->workers; i++)
            worker_settle(&gateway->workers[i]);
    } while (!is_settled(gateway));
    return true;
}

bool gateway_freeze(struct gateway *gateway, struct error *error)
{
    if (gateway_is_frozen(gateway))
        return error_set(error, "a switchover or a change of role is under way; try again");
    if (call_all(gateway, CALL_ROLL, ROLL_CALL_FOR, error) &&
        call_all(gateway, CALL_PARK, PARK_FOR, error) && gateway_settle(gateway, error))
        return true;
    gateway_thaw(gateway);
    return false;
}

void gateway_thaw(struct gateway *gateway)
{
    if (atomic_exchange(&gateway->freezer.call, 0) & CALL_PARK)
        syscall(SYS_futex, &gateway->freezer.call, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}

bool gateway_is_frozen(const struct gateway *gateway)
{
    return gateway->freezer.call & CALL_PARK;
}

void topology_hold(struct gateway *gateway)
{
    pthread_rwlock_rdlock(&gateway->freezer.topology_lock);
}

void topology_release(struct gateway *gateway)
{
    pthread_rwlock_unlock(&gateway->freezer.topology_lock);
}

bool topology_seize(struct gateway *gateway, struct error *error)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += SEIZE_SECONDS;
    return pthread_rwlock_timedwrlock(&gateway->freezer.topology_lock, &deadline) == 0 ||
           error_set(error, "a thread has not let go of the configuration in time; try again");
}
