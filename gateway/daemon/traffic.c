/*
 * The way of a message through the workers:
 *
 *   link's worker --to_partitions--> IMSI's worker --to_links--> outgoing link's worker
 *
 * A mailbox is skipped when the next owner is this worker; the message is then never copied before
 * it is written into its send queue.
 */
#include <gsgw/bssap.h>
#include <stdlib.h>

#include "gateway/codec/view.h"
#include "gateway/daemon/explain/trace.h"
#include "gateway/daemon/gateway.h"
#include "gateway/subscriber/reset.h"

/* Pausing links bounds what traffic can spill. This bounds what the gateway's own answers can. */
#define OWN_SPILL_MAX (4 << 20)

static void drop(void *context, enum drop_reason reason)
{
    struct worker *worker = context;
    counter_add(&links_counters(worker->links)->drops[reason], 1);
}

static SIDE_PATH void lose(struct worker *worker, const struct message *message,
                           enum drop_reason reason)
{
    drop(worker, reason);
    witness_note_links(worker, message, fate_dropped(reason));
}

static size_t packed_size(const struct message *message)
{
    return sizeof *message + message->length;
}

static void pack(struct worker *worker, struct message *room, const struct message *message)
{
    if (UNLIKELY(!room)) {
        lose(worker, message, DROP_NO_MEMORY);
        return;
    }
    *room = *message;
    copy_short((uint8_t *)(room + 1), message->payload, message->length);
}

static struct message unpack(const struct message *packed)
{
    struct message message = *packed;
    message.payload = (const uint8_t *)(packed + 1);
    return message;
}

static SIDE_PATH HOT_PATH void mail(struct worker *worker, struct mailbox *mailbox,
                                    const struct message *message)
{
    pack(worker, mailbox_put(mailbox, packed_size(message)), message);
}

static SIDE_PATH void tell_coordinator(struct worker *worker, struct coordinator_mail mail)
{
    struct coordinator_mail *room = mailbox_put(&worker->to_coordinator, sizeof mail);
    if (room) {
        *room = mail;
        return;
    }
    /* Every later report would be counted wrongly, and links would wait for ever. */
    log_line(&log_to_stderr, LOG_LEVEL_ERROR, "out of memory for a change of state: stopping");
    abort();
}

/* The last stage. */

/*
 * A reset of a pool's, which comes by another way, may have left already. The SGSN would then take
 * this for an association that is newer than the reset, and no periodic update would mend it.
 */
static bool is_outdated_accept(const struct worker *worker, const struct message *message)
{
    const struct topology *topology = worker->topology;
    return UNLIKELY(message->epoch < worker->view->epoch) && message->flags & MESSAGE_GS &&
           message->gs_type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT &&
           topology->nodes[message->source].role == ROLE_VLR &&
           message->epoch < view_pair(worker->view, message->target, message->source)->epoch &&
           (shown_as_pool(topology, message->source, message->target) ||
            shown_as_pool(topology, message->target, message->source));
}

/* A relayed reset comes once by each worker, behind all that its link had given to that worker. */
static bool is_last_copy(struct worker *worker, const struct message *reset)
{
    unsigned *copies = &worker->inlets[reset->link].reset_copies;
    *copies = (*copies + 1) % worker->topology->workers;
    return *copies == 0;
}

/* NULL if the message ends here. */
static SIDE_PATH const struct message *interpret(struct worker *worker,
                                                 const struct message *message)
{
    uint64_t notes = worker->witness.notes;
    const struct message *spoken = interpreter_send(worker->interpreter, message, worker->now);
    if (!spoken && worker->witness.notes == notes)
        witness_note_links(worker, message, FATE_FINISHED);
    return spoken;
}

static ALWAYS_INLINE void leave(struct worker *worker, const struct message *message)
{
    struct peer_event reset;
    bool is_reset = reset_event(worker->topology, message, &reset);
    if (is_reset && !is_last_copy(worker, message))
        return;
    if (is_outdated_accept(worker, message)) {
        lose(worker, message, DROP_SUPERSEDED);
        return;
    }
    meter_leave(&worker->meter, message);
    const struct message *spoken = message;
    if (LIKELY(!worker->interpreter) || (spoken = interpret(worker, message)))
        links_send(worker->links, spoken, worker->now);
    /* Only now, so that nothing that the sender's link holds back can overtake the reset. */
    if (is_reset)
        tell_coordinator(worker, (struct coordinator_mail){.event = reset});
}

bool traffic_from_coordinator(struct worker *worker)
{
    bool found = false;
    for (const struct peer_order *order; (order = mailbox_take(&worker->orders));) {
        uint8_t buffer[LINKS_COMPOSE_SIZE];
        struct message message;
        witness_order(worker, *order);
        reset_compose(worker->topology, *order, buffer, &message);
        leave(worker, &message);
        found = true;
    }
    if (found)
        mailbox_release(&worker->orders);
    return found;
}

static void send_to_target(void *context, const struct message *message)
{
    struct worker *worker = context;
    unsigned owner = worker->topology->nodes[message->target].worker;
    if (owner == worker->index)
        leave(worker, message);
    else
        mail(worker, &worker->to_links[owner], message);
}

bool traffic_from_partitions_of_others(struct worker *worker)
{
    bool found = false;
    for (unsigned i = 0; i < worker->topology->workers; i++) {
        struct mailbox *mailbox = &worker->gateway->workers[i].to_links[worker->index];
        size_t count = 0;
        for (const void *packed; count < TRANSPORT_BURST && (packed = mailbox_take(mailbox));) {
            struct message message = unpack(packed);
            leave(worker, &message);
            count++;
        }
        if (count)
            mailbox_release(mailbox);
        found |= count > 0;
    }
    return found;
}

/* The middle stage. */

static SIDE_PATH void run_batch(struct worker *worker)
{
    /* Another worker may have stamped a message from a view newer than this turn's. */
    const struct view *view = coordinator_view(&worker->gateway->coordinator);
    links_prefetch(worker->links, worker->batch, worker->batch_count);
    partitions_step(worker->partitions, view, worker->batch, worker->batch_count, worker->now);
    worker->batch_count = 0;
}

bool traffic_from_links_of_others(struct worker *worker)
{
    bool found = false;
    for (unsigned i = 0; i < worker->topology->workers && !worker->links_backed_up; i++) {
        struct mailbox *mailbox = &worker->gateway->workers[i].to_partitions[worker->index];
        const void *packed;
        while (worker->batch_count < TRANSPORT_BURST && (packed = mailbox_take(mailbox)))
            worker->batch[worker->batch_count++] = unpack(packed);
        if (!worker->batch_count)
            continue;
        run_batch(worker);
        mailbox_release(mailbox);
        found = true;
    }
    return found;
}

/* The first stage. */

static bool awaits_publication(const struct worker *worker, link_id link)
{
    return worker->inlets[link].resets != worker->view->resets[link];
}

static void pause_link(struct worker *worker, link_id link)
{
    if (worker->inlets[link].paused)
        return;
    worker->inlets[link].paused = true;
    worker->paused[worker->paused_count++] = link;
    transport_pause(worker->transport, link, true);
}

/* What follows a reset, or the answer to one of ours, needs the new epoch, so its link waits. */
static SIDE_PATH void pass_reset(struct worker *worker, struct message message,
                                 struct peer_event event)
{
    run_batch(worker);
    witness_reset(worker, &message);
    worker->inlets[message.link].resets++;
    pause_link(worker, message.link);
    if (event.kind != PEER_RESET_RELAYED) {
        tell_coordinator(worker, (struct coordinator_mail){.event = event});
        return;
    }
    for (unsigned i = 0; i < worker->topology->workers; i++)
        if (i != worker->index)
            mail(worker, &worker->to_partitions[i], &message);
    send_to_target(worker, &message);
}

/* Passes on the message in the batch's next place. */
static ALWAYS_INLINE void dispatch(struct worker *worker)
{
    struct message *message = &worker->batch[worker->batch_count];
    message->epoch = worker->view->epoch;
    struct peer_event reset;
    unsigned owner = partition_worker(partition_of(message->flow), worker->topology->workers);
    if (reset_event(worker->topology, message, &reset))
        pass_reset(worker, *message, reset);
    else if (owner == worker->index)
        worker->batch_count++;
    else
        mail(worker, &worker->to_partitions[owner], message);
}

static void receive(struct worker *worker, const struct transport_event *event)
{
    if (UNLIKELY(worker->backed_up)) /* management too, which makes mail for the coordinator */
        pause_link(worker, event->link);
    if (tap_is_open(&worker->witness.tap))
        traces_see(worker, event->link, true, (struct gsgw_octets){event->message, event->length});
    struct message *message = &worker->batch[worker->batch_count];
    if (!links_receive(worker->links, event->link, event->stream, event->message, event->length,
                       worker->now, message))
        return;
    if (UNLIKELY(worker->interpreter) &&
        !interpreter_receive(worker->interpreter, message, worker->batch_count, worker->now))
        return;
    meter_arrive(&worker->meter, message, worker->now);
    struct inlet *inlet = &worker->inlets[event->link];
    if (UNLIKELY(inlet->paused) && (inlet->held.count || awaits_publication(worker, event->link)))
        pack(worker, fifo_push(&inlet->held, &worker->pool, packed_size(message)), message);
    else
        dispatch(worker);
    if (UNLIKELY(worker->batch_count == TRANSPORT_BURST))
        run_batch(worker);
}

static SIDE_PATH void disconnected(struct worker *worker, const struct transport_event *event)
{
    if (event->in_doubt)
        witness_doubt(worker, event->link);
    links_disconnected(worker->links, event->link, event->cause, event->in_doubt, worker->now);
}

void traffic_from_transport(struct worker *worker, const struct transport_event *events,
                            size_t count)
{
    for (const struct transport_event *event = events; event < events + count; event++) {
        if (LIKELY(event->kind == TRANSPORT_MESSAGE))
            receive(worker, event);
        else if (event->kind == TRANSPORT_UP)
            links_connected(worker->links, event->link, event->streams, event->has_streams,
                            worker->now);
        else
            disconnected(worker, event);
    }
    if (worker->batch_count)
        run_batch(worker);
}

/* Returns whether the link has nothing more to wait for. */
static bool release_held(struct worker *worker, link_id link)
{
    struct fifo *held = &worker->inlets[link].held;
    while (held->count && !awaits_publication(worker, link)) {
        size_t length;
        worker->batch[0] = unpack(fifo_front(held, &length));
        dispatch(worker);
        run_batch(worker);
        fifo_pop(held, &worker->pool);
    }
    return !awaits_publication(worker, link);
}

bool traffic_resume(struct worker *worker)
{
    if (LIKELY(!worker->paused_count) || worker->backed_up)
        return false;
    size_t before = worker->paused_count, kept = 0;
    for (size_t i = 0; i < before; i++) {
        link_id link = worker->paused[i];
        if (!release_held(worker, link)) {
            worker->paused[kept++] = link;
            continue;
        }
        worker->inlets[link].paused = false;
        transport_pause(worker->transport, link, false);
    }
    worker->paused_count = kept;
    return kept < before;
}

bool traffic_post(struct worker *worker)
{
    worker->backed_up = worker->links_backed_up = false;
    for (unsigned i = 0; i < worker->topology->workers; i++) {
        bool posted = mailbox_post(&worker->to_partitions[i]);
        if (mailbox_post(&worker->to_links[i]) || posted)
            network_wake(worker->gateway->network, i);
        worker->backed_up |= mailbox_spilled(&worker->to_partitions[i]) > 0;
        worker->links_backed_up |= mailbox_spilled(&worker->to_links[i]) > 0;
    }
    if (mailbox_post(&worker->to_coordinator))
        coordinator_wake(&worker->gateway->coordinator);
    worker->backed_up |= worker->links_backed_up || mailbox_spilled(&worker->to_coordinator);
    return worker->backed_up;
}

size_t traffic_held(const struct worker *worker)
{
    size_t count = links_held(worker->links) + partitions_held(worker->partitions);
    for (size_t i = 0; i < worker->paused_count; i++)
        count += worker->inlets[worker->paused[i]].held.count;
    for (unsigned i = 0; i < worker->topology->workers; i++)
        count += worker->to_partitions[i].spill.count + worker->to_links[i].spill.count;
    return count;
}

/* What the protocol layers call. */

static void refuse(void *context, const struct message *message, enum drop_reason reason)
{
    struct worker *worker = context;
    links_refuse(worker->links, message, reason);
}

static void refuse_for_partition(void *context, const struct message *message,
                                 enum drop_reason reason)
{
    struct worker *worker = context;
    worker->witness.deciding = true;
    refuse(worker, message, reason);
    worker->witness.deciding = false;
}

static void send_for_partition(void *context, const struct message *message)
{
    struct worker *worker = context;
    witness_sent(&worker->witness, worker, message, worker->now);
    send_to_target(worker, message);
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
        tell_coordinator(worker, (struct coordinator_mail){memory, size, {0}});
    else
        pages_give(memory, size);
}

struct partitions_host traffic_partitions_host(struct worker *worker)
{
    return (struct partitions_host){.context = worker,
                                    .send = send_for_partition,
                                    .refuse = refuse_for_partition,
                                    .note = witness_note_partitions,
                                    .drop = drop,
                                    .memory = {worker, take_table, retire_table},
                                    .log = log_queue_sink(&worker->log)};
}

static void report(void *context, node_id node, struct node_status status)
{
    struct worker *worker = context;
    worker->reports++;
    tell_coordinator(worker, (struct coordinator_mail){.event = {.kind = PEER_REPORT,
                                                                 .node = node,
                                                                 .worker = worker->index,
                                                                 .status = status}});
}

/* By mailbox even to this worker itself, since the link layer is in the middle of a call. */
static void forward(void *context, const struct message *message)
{
    struct worker *worker = context;
    struct mailbox *mailbox = &worker->to_links[worker->topology->nodes[message->target].worker];
    if (mailbox_spilled(mailbox) < OWN_SPILL_MAX)
        mail(worker, mailbox, message);
    else
        lose(worker, message, DROP_CONGESTION);
}

struct links_host traffic_links_host(struct worker *worker)
{
    return (struct links_host){.context = worker,
                               .report = report,
                               .forward = forward,
                               .note = witness_note_links,
                               .tap = &worker->witness.tap,
                               .log = log_queue_sink(&worker->log)};
}

struct interpreter_host traffic_interpreter_host(struct worker *worker)
{
    return (struct interpreter_host){worker, forward, refuse, log_queue_sink(&worker->log)};
}
