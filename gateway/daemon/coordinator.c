#include "gateway/daemon/coordinator.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gateway/daemon/gateway.h"
#include "gateway/daemon/rcu.h"

#define MAIL_PER_WORKER 256

/* One round's work. */
struct round {
    bool changed, more;
    size_t retired_count;
    struct {
        void *memory;
        size_t size;
    } retired[MAIL_PER_WORKER];
};

/* Workers wait for these events, so one that found no memory is tried until there is some. */
static void wait_for_memory(void)
{
    log_line(&log_to_stderr, LOG_LEVEL_ERROR, "out of memory: changes of state are delayed");
    sleep(1);
}

static void read_mail(struct coordinator *coordinator, struct mailbox *mailbox, struct round *round)
{
    for (size_t count = 0; count < MAIL_PER_WORKER; count++) {
        const struct coordinator_mail *mail =
            round->retired_count < COUNT_OF(round->retired) ? mailbox_take(mailbox) : NULL;
        if (!mail)
            break;
        round->more = true;
        if (mail->retired) {
            round->retired[round->retired_count].memory = mail->retired;
            round->retired[round->retired_count++].size = mail->retired_size;
            continue;
        }
        while (!peers_step(coordinator->peers, &mail->event))
            wait_for_memory();
        round->changed = true;
    }
    mailbox_release(mailbox);
}

static void publish(struct coordinator *coordinator)
{
    const struct view *view;
    while (!(view = peers_publish(coordinator->peers)))
        wait_for_memory();
    atomic_store_explicit(&coordinator->view, view, memory_order_release);
    for (unsigned i = 0; i < coordinator->gateway->topology->workers; i++)
        network_wake(coordinator->gateway->network, i);
}

/* Returns whether there was anything to do. */
static bool run_round(struct coordinator *coordinator)
{
    struct gateway *gateway = coordinator->gateway;
    struct round round = {0};
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        read_mail(coordinator, &gateway->workers[i].to_coordinator, &round);
    if (!round.more)
        return false;
    if (round.changed)
        publish(coordinator);
    rcu_wait_for_readers();
    peers_reclaim(coordinator->peers);
    for (size_t i = 0; i < round.retired_count; i++)
        pages_give(round.retired[i].memory, round.retired[i].size);
    return true;
}

static void *run(void *argument)
{
    struct coordinator *coordinator = argument;
    while (!coordinator->stopping) {
        eventfd_t rings;
        if (!run_round(coordinator))
            eventfd_read(coordinator->bell, &rings);
    }
    return NULL;
}

bool coordinator_start(struct coordinator *coordinator, struct gateway *gateway,
                       struct error *error)
{
    coordinator->gateway = gateway;
    coordinator->bell = eventfd(0, EFD_CLOEXEC);
    coordinator->peers = coordinator->bell < 0 ? NULL : peers_create(gateway->topology);
    coordinator->view = coordinator->peers ? peers_publish(coordinator->peers) : NULL;
    int failure =
        coordinator->view ? pthread_create(&coordinator->thread, NULL, run, coordinator) : errno;
    if (failure)
        return error_set(error, "cannot start the coordinator: %s", strerror(failure));
    coordinator->running = true;
    pthread_setname_np(coordinator->thread, "coordinator");
    return true;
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
