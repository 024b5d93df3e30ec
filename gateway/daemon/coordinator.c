#include "gateway/daemon/coordinator.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/replication/copies.h"
#include "gateway/subscriber/succession.h"

#define MAIL_PER_WORKER 256
#define TALLY_INTERVAL (100 * MILLISECOND)
#define COMMAND_TIMEOUT (2 * SECOND)

struct turn {
    nanos now, deadline;
    size_t retired_count;
    struct {
        void *memory;
        size_t size;
    } retired[MAIL_PER_WORKER];
};

static void wait_for_memory(void)
{
    log_line(&log_to_stderr, LOG_LEVEL_ERROR, "out of memory: changes of state are delayed");
    sleep(1);
}

static void *allocate(size_t size)
{
    void *memory;
    while (!(memory = calloc(1, size)))
        wait_for_memory();
    return memory;
}

static void queue_order(void *context, struct peer_order order)
{
    struct gateway *gateway = context;
    struct mailbox *orders = &gateway->workers[gateway->topology->nodes[order.to].worker].orders;
    struct peer_order *room;
    while (!(room = mailbox_put(orders, sizeof order)))
        wait_for_memory();
    *room = order;
}

static void post_orders(struct gateway *gateway, struct turn *turn)
{
    for (unsigned i = 0; i < gateway->topology->workers; i++) {
        if (mailbox_post(&gateway->workers[i].orders))
            network_wake(gateway->network, i);
        if (mailbox_spilled(&gateway->workers[i].orders))
            turn->deadline = min_u64(turn->deadline, turn->now + MILLISECOND);
    }
}

static void read_mail(struct coordinator *coordinator, struct mailbox *mailbox, struct turn *turn)
{
    for (size_t count = 0; count < MAIL_PER_WORKER; count++) {
        const struct coordinator_mail *mail =
            turn->retired_count < COUNT_OF(turn->retired) ? mailbox_take(mailbox) : NULL;
        if (!mail)
            break;
        turn->deadline = turn->now; /* there may be more */
        if (mail->retired) {
            turn->retired[turn->retired_count].memory = mail->retired;
            turn->retired[turn->retired_count++].size = mail->retired_size;
        } else {
            peers_take(coordinator->peers, &mail->event, turn->now);
        }
    }
    mailbox_release(mailbox);
}

static void tally_node(struct coordinator *coordinator, node_id node, nanos now)
{
    struct peer_event event = {.kind = PEER_TALLY,
                               .node = node,
                               .tally = subscribers_tally(coordinator->gateway->subscribers, node)};
    peers_take(coordinator->peers, &event, now);
}

/* The workers' counts show a member that is silent or sick, or a rebalance that is over. */
static void tally_pool(struct coordinator *coordinator, pool_id id, nanos now)
{
    const struct gateway *gateway = coordinator->gateway;
    const struct node_pool *pool = &gateway->topology->pools[id];
    for (size_t i = 0; i < pool->member_count; i++)
        tally_node(coordinator, pool->members[i], now);
    unsigned share = coordinator_view(coordinator)->rebalances[id].share;
    if (share && subscribers_are_reviewed(gateway->subscribers) &&
        !subscribers_misplaced(gateway->subscribers, id, share))
        peers_take(coordinator->peers, &(struct peer_event){.kind = PEER_REBALANCE, .pool = id},
                   now);
}

static void tally_pools(struct coordinator *coordinator, struct turn *turn)
{
    const struct topology *topology = coordinator->gateway->topology;
    if (turn->now >= coordinator->tally_due) {
        coordinator->tally_due = topology->pool_count ? turn->now + TALLY_INTERVAL : NEVER;
        for (size_t pool = 0; pool < topology->pool_count; pool++)
            if (topology->pools[pool].role == ROLE_VLR)
                tally_pool(coordinator, pool, turn->now);
        for (size_t node = 0; node < topology->node_count; node++)
            if (topology->nodes[node].role == ROLE_SGSN)
                tally_node(coordinator, node, turn->now);
    }
    turn->deadline = min_u64(turn->deadline, coordinator->tally_due);
}

static void publish(struct coordinator *coordinator, const struct turn *turn)
{
    const struct view *view = peers_publish(coordinator->peers);
    if (view) {
        atomic_store_explicit(&coordinator->view, view, memory_order_release);
        for (unsigned i = 0; i < coordinator->gateway->topology->workers; i++)
            network_wake(coordinator->gateway->network, i);
    }
    if (view || turn->retired_count)
        rcu_wait_for_readers();
    peers_reclaim(coordinator->peers);
    for (size_t i = 0; i < turn->retired_count; i++)
        pages_give(turn->retired[i].memory, turn->retired[i].size);
}

nanos coordinator_take_turn(struct coordinator *coordinator)
{
    struct gateway *gateway = coordinator->gateway;
    struct turn turn = {.now = clock_now(), .deadline = NEVER};
    bool decides = copies_begin_turn(gateway->copies, turn.now);
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        read_mail(coordinator, &gateway->workers[i].to_coordinator, &turn);
    if (decides)
        tally_pools(coordinator, &turn);
    bool commanded = coordinator->has_command;
    if (commanded)
        peers_take(coordinator->peers, &coordinator->command, turn.now);
    if (decides)
        turn.deadline = min_u64(turn.deadline, peers_step(coordinator->peers, turn.now));

    /* No reset goes out until every worker holds back the updates that it could wipe. */
    publish(coordinator, &turn);
    copies_end_turn(gateway->copies);
    post_orders(gateway, &turn);
    if (commanded)
        coordinator->has_command = false;
    return turn.deadline;
}

static void *run(void *argument)
{
    struct coordinator *coordinator = argument;
    while (!coordinator->stopping) {
        freezer_answer(&coordinator->gateway->freezer, FREEZE_COORDINATOR);
        nanos deadline = coordinator_take_turn(coordinator);
        coordinator->turned_at = clock_now();
        deadline = min_u64(deadline, coordinator->turned_at + WORKER_SLEEP_MAX);
        eventfd_t rings;
        if (poll(&(struct pollfd){.fd = coordinator->bell, .events = POLLIN}, 1,
                 poll_timeout(deadline)) > 0)
            eventfd_read(coordinator->bell, &rings);
    }
    return NULL;
}

static bool holds_own_number(void *context, const struct view *view, node_id sgsn, node_id vlr)
{
    const struct gateway *gateway = context;
    return subscribers_under_own_number(gateway->subscribers, view, sgsn, vlr);
}

struct peers *coordinator_make_peers(struct gateway *gateway, const struct topology *topology)
{
    struct peers_host host = {gateway, queue_order, allocate,
                              log_queue_sink(&gateway->coordinator_log), holds_own_number};
    return peers_create(topology, &host);
}

bool coordinator_start(struct coordinator *coordinator, struct gateway *gateway,
                       struct error *error)
{
    coordinator->gateway = gateway;
    pool_init(&coordinator->pool, 4096);
    coordinator->peers = coordinator_make_peers(gateway, gateway->topology);
    coordinator->view = peers_publish(coordinator->peers);
    coordinator->bell = eventfd(0, EFD_CLOEXEC);
    int failure = coordinator->bell < 0
                      ? errno
                      : pthread_create(&coordinator->thread, NULL, run, coordinator);
    if (failure)
        return error_set(error, "cannot start the coordinator: %s", strerror(failure));
    coordinator->running = true;
    pthread_setname_np(coordinator->thread, "coordinator");
    return true;
}

static bool wait_until_idle(const struct coordinator *coordinator, struct error *error)
{
    for (nanos deadline = clock_now() + COMMAND_TIMEOUT; coordinator->has_command; usleep(100))
        if (clock_now() > deadline)
            return error_set(error, "not every worker has answered in time, and this may still "
                                    "take effect; check that no worker's core is starved");
    return true;
}

bool coordinator_command(struct coordinator *coordinator, const struct peer_event *command,
                         struct error *error)
{
    if (!wait_until_idle(coordinator, error)) /* one that timed out before */
        return false;
    coordinator->command = *command;
    coordinator->has_command = true;
    coordinator_wake(coordinator);
    return wait_until_idle(coordinator, error);
}

void coordinator_wake(const struct coordinator *coordinator)
{
    eventfd_write(coordinator->bell, 1);
}

void coordinator_stop(struct coordinator *coordinator)
{
    if (coordinator->running) {
        coordinator->stopping = true;
        coordinator_wake(coordinator);
        pthread_join(coordinator->thread, NULL);
    }
    if (coordinator->gateway && coordinator->bell >= 0)
        close(coordinator->bell);
    peers_destroy(coordinator->peers);
}
