/* The last stage: messages that have a target, into the link layer of the worker that owns it. */
#include <gsgw/bssap.h>

#include "gateway/daemon/traffic.h"
#include "gateway/subscriber/reset.h"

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

/* A reset comes once by each worker, behind all that its link had given to that worker. */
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

static inline void give_to_links(struct worker *worker, const struct message *message)
{
    meter_leave(&worker->meter, message);
    if (LIKELY(!worker->interpreter) || (message = interpret(worker, message)))
        links_send(worker->links, message, worker->now);
}

/* False if it is no copy of a node's reset, and so is to leave like any other message. */
static SIDE_PATH bool end_reset(struct worker *worker, const struct message *message)
{
    struct peer_event reset;
    if (!reset_event(worker->topology, message, &reset))
        return false;
    if (!is_last_copy(worker, message))
        return true;
    if (reset.kind == PEER_RESET_RELAYED)
        give_to_links(worker, message);
    /* Only now, so that nothing that the sender's link holds back can overtake the reset. */
    traffic_tell_coordinator(worker, (struct coordinator_mail){.event = reset});
    return true;
}

static void leave(struct worker *worker, const struct message *message)
{
    if (is_reset_type(message) && end_reset(worker, message))
        return;
    if (is_outdated_accept(worker, message))
        traffic_lose(worker, message, DROP_SUPERSEDED);
    else
        give_to_links(worker, message);
}

/* Writing many in a row keeps the links' state in the cache, or lets its misses overlap. */
SIDE_PATH void traffic_let_leave(struct worker *worker)
{
    if (links_outgrow_cache(worker->links))
        links_prefetch_send(worker->links, worker->leaving, worker->leaving_count);
    for (size_t i = 0; i < worker->leaving_count; i++)
        leave(worker, &worker->leaving[i]);
    worker->leaving_count = 0;
}

static inline void line_up(struct worker *worker, struct message message)
{
    worker->leaving[worker->leaving_count++] = message;
    if (worker->leaving_count == COUNT_OF(worker->leaving))
        traffic_let_leave(worker);
}

void traffic_send_later(struct worker *worker, const struct message *message)
{
    unsigned owner = worker->topology->nodes[message->target].worker;
    if (owner == worker->index)
        line_up(worker, *message);
    else
        traffic_mail(worker, &worker->to_links[owner], message);
}

SIDE_PATH void traffic_send(struct worker *worker, const struct message *message)
{
    traffic_send_later(worker, message);
    traffic_let_leave(worker);
}

bool traffic_from_coordinator(struct worker *worker)
{
    bool found = false;
    for (const struct peer_order *order; (order = mailbox_take(&worker->orders));) {
        uint8_t buffer[LINKS_COMPOSE_SIZE];
        struct message message;
        witness_order(worker, *order);
        reset_compose(worker->topology, *order, buffer, &message);
        line_up(worker, message);
        traffic_let_leave(worker);
        found = true;
    }
    if (found)
        mailbox_release(&worker->orders);
    return found;
}

bool traffic_from_partitions_of_others(struct worker *worker)
{
    bool found = false;
    for (unsigned i = 0; i < worker->topology->workers; i++) {
        struct mailbox *mailbox = &worker->gateway->workers[i].to_links[worker->index];
        size_t count = 0;
        for (const void *packed; count < TRANSPORT_BURST && (packed = mailbox_take(mailbox));
             count++)
            line_up(worker, traffic_unpack(packed));
        if (!count)
            continue;
        traffic_let_leave(worker);
        mailbox_release(mailbox);
        found = true;
    }
    return found;
}
