/* The middle stage: batches through this worker's partitions, and what those call. */
#include "gateway/daemon/traffic.h"

SIDE_PATH void traffic_run_batch(struct worker *worker)
{
    /* Another worker may have stamped a message from a view newer than this turn's. */
    const struct view *view = coordinator_view(&worker->gateway->coordinator);
    partitions_step(worker->partitions, view, worker->batch, worker->batch_count, worker->now);
    traffic_let_leave(worker);
    worker->batch_count = 0;
}

bool traffic_from_links_of_others(struct worker *worker)
{
    bool found = false;
    for (unsigned i = 0; i < worker->topology->workers && !worker->links_backed_up; i++) {
        struct mailbox *mailbox = &worker->gateway->workers[i].to_partitions[worker->index];
        const void *packed;
        while (worker->batch_count < TRANSPORT_BURST && (packed = mailbox_take(mailbox)))
            worker->batch[worker->batch_count++] = traffic_unpack(packed);
        if (!worker->batch_count)
            continue;
        traffic_run_batch(worker);
        mailbox_release(mailbox);
        found = true;
    }
    return found;
}

static void drop(void *context, enum drop_reason reason)
{
    struct worker *worker = context;
    counter_add(&links_counters(worker->links)->drops[reason], 1);
}

static void refuse(void *context, const struct message *message, enum drop_reason reason)
{
    struct worker *worker = context;
    worker->witness.deciding = true;
    links_refuse(worker->links, message, reason);
    worker->witness.deciding = false;
}

static void send_on(void *context, const struct message *message)
{
    struct worker *worker = context;
    witness_sent(&worker->witness, worker, message, worker->now);
    bool is_in_batch = (uintptr_t)message - (uintptr_t)worker->batch < sizeof worker->batch;
    if (LIKELY(is_in_batch))
        traffic_send_later(worker, message);
    else /* it was made or had been held, and its payload is about to go */
        traffic_send(worker, message);
}

static void *take_table(void *context, size_t size)
{
    struct worker *worker = context;
    return pages_take(&worker->pages, size);
}

static void retire_table(void *context, void *memory, size_t size)
{
    struct worker *worker = context;
    if (worker->running)
        traffic_tell_coordinator(worker, (struct coordinator_mail){memory, size, {0}});
    else
        pages_give(memory, size);
}

struct partitions_host traffic_partitions_host(struct worker *worker)
{
    return (struct partitions_host){.context = worker,
                                    .send = send_on,
                                    .refuse = refuse,
                                    .note = witness_note_partitions,
                                    .drop = drop,
                                    .memory = {worker, take_table, retire_table},
                                    .log = log_queue_sink(&worker->log)};
}
