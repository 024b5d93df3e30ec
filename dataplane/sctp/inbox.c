#include "dataplane/sctp/inbox.h"

struct sctp_held *sctp_inbox_hold(struct sctp_association *association,
                                  const struct sctp_label *label, const uint8_t *octets)
{
    struct sctp_held *held = sctp_store_take(&association->endpoint->store, label->length);
    if (!held)
        return NULL;
    held->label = *label;
    memcpy(held->octets, octets, label->length);
    association->inbox.count++;
    association->inbox.bytes += label->length;
    return held;
}

bool sctp_inbox_open_gap(struct sctp_association *association)
{
    struct sctp_inbox *inbox = &association->inbox;
    if (!inbox->reorder && (inbox->reorder = pool_take(&association->endpoint->reorders)))
        sctp_reorder_start(inbox->reorder);
    return inbox->reorder;
}

static void uncount(struct sctp_inbox *inbox, const struct sctp_held *held)
{
    inbox->count--;
    inbox->bytes -= held->label.length;
}

static void discard(struct sctp_association *association, struct sctp_held *held)
{
    if (!held)
        return;
    uncount(&association->inbox, held);
    sctp_store_give(&association->endpoint->store, held);
}

/* An empty message stands in its stream's order for one that was too long. */
static void make_ready(struct sctp_association *association, struct sctp_held *message)
{
    if (message->label.length)
        sctp_held_push(&association->inbox.ready, message);
    else
        discard(association, message);
}

/* The stream's next message has been passed on, and perhaps those after it are here. */
static void advance_stream(struct sctp_association *association, uint16_t stream)
{
    struct sctp_inbox *inbox = &association->inbox;
    uint16_t *next_ssn = &association->tcb.inbound_ssn[stream];
    ++*next_ssn;
    for (struct sctp_held **place = &inbox->early; *place;) {
        struct sctp_held *message = *place;
        if (message->label.stream != stream || message->label.ssn != *next_ssn) {
            place = &message->next;
            continue;
        }
        *place = message->next;
        inbox->early_count--;
        make_ready(association, message);
        ++*next_ssn;
        place = &inbox->early;
    }
}

void sctp_inbox_stall(struct sctp_association *association)
{
    if (association->stalled || association->paused)
        return;
    association->stalled = true;
    STAILQ_INSERT_TAIL(&association->endpoint->stalled, association, next_stalled);
}

static bool offer(struct sctp_association *association, const struct sctp_label *label,
                  const uint8_t *octets)
{
    const struct sctp_host *host = &association->endpoint->host;
    if (association->paused || association->stalled)
        return false;
    if (host->deliver(host->context, association->link, label->stream, octets, label->length))
        return true;
    sctp_inbox_stall(association);
    return false;
}

bool sctp_inbox_put_due(struct sctp_association *association, const struct sctp_label *label,
                        const uint8_t *octets)
{
    if (association->inbox.ready.first || !offer(association, label, octets)) {
        struct sctp_held *message = sctp_inbox_hold(association, label, octets);
        if (!message)
            return false;
        make_ready(association, message);
    }
    if (!(label->flags & SCTP_FLAG_UNORDERED))
        advance_stream(association, label->stream);
    return true;
}

static enum sctp_cause_code put_in_order(struct sctp_association *association,
                                         struct sctp_held *message)
{
    struct sctp_inbox *inbox = &association->inbox;
    struct sctp_label label = message->label;
    int16_t ahead = (int16_t)(label.ssn - association->tcb.inbound_ssn[label.stream]);
    if (label.flags & SCTP_FLAG_UNORDERED) {
        make_ready(association, message);
    } else if (ahead == 0) {
        make_ready(association, message);
        advance_stream(association, label.stream);
    } else if (ahead > 0 && inbox->early_count < SCTP_EARLY_MAX) {
        struct sctp_held **end = &inbox->early;
        while (*end)
            end = &(*end)->next;
        message->next = NULL;
        *end = message;
        inbox->early_count++;
    } else {
        discard(association, message);
        return SCTP_CAUSE_VIOLATION;
    }
    return SCTP_CAUSE_NONE;
}

static void drop_partial(struct sctp_association *association)
{
    discard(association, association->inbox.partial);
    association->inbox.partial = NULL;
}

/* The fragments of a message have consecutive TSNs (6.9), so only one is ever being joined. */
static bool follows(const struct sctp_held *partial, const struct sctp_label *label)
{
    if (!partial || label->flags & SCTP_FLAG_BEGIN)
        return !partial && label->flags & SCTP_FLAG_BEGIN;
    const struct sctp_label *first = &partial->label;
    return first->stream == label->stream &&
           !((first->flags ^ label->flags) & SCTP_FLAG_UNORDERED) &&
           (label->flags & SCTP_FLAG_UNORDERED || first->ssn == label->ssn);
}

/* False if out of memory. */
static bool append_fragment(struct sctp_association *association, const struct sctp_held *fragment)
{
    struct sctp_inbox *inbox = &association->inbox;
    if (!inbox->partial) {
        inbox->partial = sctp_store_take(&association->endpoint->store, TRANSPORT_MESSAGE_MAX);
        if (!inbox->partial)
            return false;
        inbox->partial->label = fragment->label;
        inbox->partial->label.length = 0;
        inbox->partial_too_long = false;
        inbox->count++;
    }
    uint32_t *length = &inbox->partial->label.length;
    if (*length + fragment->label.length > TRANSPORT_MESSAGE_MAX) {
        inbox->partial_too_long = true;
        return true;
    }
    memcpy(inbox->partial->octets + *length, fragment->octets, fragment->label.length);
    *length += fragment->label.length;
    inbox->bytes += fragment->label.length;
    return true;
}

/* Takes over the chunk. `message` is set if it completes one. */
static enum sctp_cause_code reassemble(struct sctp_association *association,
                                       struct sctp_held *chunk, struct sctp_held **message)
{
    struct sctp_inbox *inbox = &association->inbox;
    uint8_t flags = chunk->label.flags;
    if (!follows(inbox->partial, &chunk->label)) {
        discard(association, chunk);
        return SCTP_CAUSE_VIOLATION;
    }
    if ((flags & SCTP_FLAG_WHOLE) == SCTP_FLAG_WHOLE) {
        *message = chunk;
        return SCTP_CAUSE_NONE;
    }
    bool appended = append_fragment(association, chunk);
    discard(association, chunk);
    if (!appended)
        return SCTP_CAUSE_OUT_OF_RESOURCE;
    if (!(flags & SCTP_FLAG_END))
        return SCTP_CAUSE_NONE;

    struct sctp_label label = inbox->partial->label;
    if (inbox->partial_too_long) {
        sctp_count(association->endpoint, SCTP_TOO_LONG);
        label.length = 0;
    }
    /* Moved to a block of its own size, so that the window bounds the memory in use. */
    *message = sctp_inbox_hold(association, &label, inbox->partial->octets);
    drop_partial(association);
    return *message ? SCTP_CAUSE_NONE : SCTP_CAUSE_OUT_OF_RESOURCE;
}

enum sctp_cause_code sctp_inbox_put_next(struct sctp_association *association,
                                         struct sctp_held *chunk)
{
    if (!chunk)
        return association->inbox.partial ? SCTP_CAUSE_VIOLATION : SCTP_CAUSE_NONE;
    struct sctp_held *message = NULL;
    enum sctp_cause_code fault = reassemble(association, chunk, &message);
    return message ? put_in_order(association, message) : fault;
}

bool sctp_inbox_deliver(struct sctp_association *association)
{
    struct sctp_inbox *inbox = &association->inbox;
    for (struct sctp_held *message; (message = inbox->ready.first);) {
        if (!offer(association, &message->label, message->octets))
            return false;
        uncount(inbox, message);
        sctp_held_push(&association->endpoint->lent, sctp_held_pop(&inbox->ready));
    }
    return true;
}

static void salvage_beyond_gaps(struct sctp_association *association)
{
    struct sctp_reorder *reorder = association->inbox.reorder;
    for (uint32_t tsn = association->tcb.cumulative_tsn + 1; reorder->count; tsn++) {
        struct sctp_held *message = NULL;
        struct sctp_held *chunk =
            sctp_reorder_has(reorder, tsn) ? sctp_reorder_take(reorder, tsn) : NULL;
        if (!chunk || reassemble(association, chunk, &message) != SCTP_CAUSE_NONE)
            drop_partial(association);
        if (message)
            make_ready(association, message);
    }
    pool_give(&association->endpoint->reorders, reorder);
}

void sctp_inbox_hand_back(struct sctp_association *association)
{
    const struct sctp_host *host = &association->endpoint->host;
    struct sctp_inbox *inbox = &association->inbox;
    for (struct sctp_held *message; (message = inbox->early);) {
        inbox->early = message->next;
        make_ready(association, message);
    }
    if (inbox->reorder)
        salvage_beyond_gaps(association);
    drop_partial(association);
    for (struct sctp_held *message; (message = sctp_held_pop(&inbox->ready));) {
        host->undelivered(host->context, association->link, message->label.stream, message->octets,
                          message->label.length);
        discard(association, message);
    }
    *inbox = (struct sctp_inbox){0};
}

static void discard_chain(struct sctp_association *association, struct sctp_held *first)
{
    for (struct sctp_held *next; first; first = next) {
        next = first->next;
        discard(association, first);
    }
}

void sctp_inbox_clear(struct sctp_association *association)
{
    struct sctp_inbox *inbox = &association->inbox;
    if (inbox->reorder)
        salvage_beyond_gaps(association);
    drop_partial(association);
    discard_chain(association, inbox->early);
    discard_chain(association, inbox->ready.first);
    *inbox = (struct sctp_inbox){0};
}
