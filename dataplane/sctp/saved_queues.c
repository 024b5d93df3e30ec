/* Only the chunks are saved. Every count is made anew from them, so none can disagree. */
#include "dataplane/sctp/saved_queues.h"

#include "dataplane/sctp/inbox.h"

#define MISSES_MAX 3

static void save_data(struct archive *archive, struct sctp_label label, const uint8_t *octets)
{
    archive_u8(archive, label.flags);
    archive_u16(archive, label.stream);
    archive_u16(archive, label.ssn);
    archive_u32(archive, label.length);
    archive_octets(archive, octets, label.length);
}

/* NULL, with the reader failed, unless it is of one of the streams and within the lengths. */
static const uint8_t *read_data(struct reader *saved, struct sctp_label *label, uint16_t streams,
                                size_t least, size_t most)
{
    label->flags = read_u8(saved);
    label->stream = read_u16(saved);
    label->ssn = read_u16(saved);
    label->length = read_u32(saved);
    const uint8_t *octets = read_octets(saved, label->length);
    saved->failed |= label->stream >= streams || label->length < least || label->length > most;
    return saved->failed ? NULL : octets;
}

void sctp_save_queue(const struct sctp_association *association, struct archive *archive)
{
    const struct sctp_send_queue *queue = &association->queue;
    archive_u32(archive, queue->oldest.tsn);
    archive_u32(archive, queue->next_tsn - queue->oldest.tsn);
    archive_u32(archive, sctp_queue_outstanding(queue));
    for (struct sctp_position at = queue->oldest; at.tsn != queue->next_tsn;
         sctp_position_advance(&at, 1)) {
        const struct sctp_slot *slot = sctp_position_slot(&at);
        const uint8_t *chunk = at.block->octets + slot->offset;
        struct sctp_label label = {load_be16(chunk + 2) - SCTP_DATA_HEADER_SIZE,
                                   load_be16(chunk + 8), load_be16(chunk + 10), chunk[1]};
        save_data(archive, label, chunk + SCTP_DATA_HEADER_SIZE);
        if (!tsn_before(at.tsn, queue->unsent.tsn))
            continue;
        archive_u8(archive, slot->state);
        archive_u8(archive, slot->path);
        archive_u8(archive, slot->misses);
    }
}

/* The newest chunk has been sent: this is what became of it. */
static void read_fate(struct sctp_association *association, struct reader *saved)
{
    struct sctp_send_queue *queue = &association->queue;
    struct sctp_position at = {queue->last, queue->last->count - 1U, queue->next_tsn - 1};
    struct sctp_slot *slot = sctp_position_slot(&at);
    slot->state = read_u8(saved);
    slot->path = read_u8(saved);
    slot->misses = read_u8(saved);
    saved->failed |= slot->state > SCTP_LOST || slot->path >= association->tcb.path_count ||
                     slot->misses > MISSES_MAX;
    if (saved->failed)
        return;
    if (slot->state == SCTP_IN_FLIGHT) {
        queue->flight[slot->path] += slot->size;
        queue->in_flight++;
    } else if (slot->state == SCTP_GAP_ACKNOWLEDGED) {
        queue->gap_acknowledged++;
        at.block->gap_acknowledged++;
    } else if (queue->lost++ == 0) {
        queue->resend = at;
    }
    sctp_position_advance(&at, 1);
    queue->unsent = at;
}

bool sctp_read_queue(struct sctp_association *association, struct reader *saved)
{
    struct sctp_endpoint *endpoint = association->endpoint;
    sctp_queue_start(&association->queue, read_u32(saved));
    uint32_t count = read_u32(saved), outstanding = read_u32(saved);
    saved->failed |=
        outstanding > count || outstanding > SCTP_TSN_SPAN || (count && !sctp_is_up(association));
    size_t joined = 0; /* of the message that the chunk is part of */
    for (uint32_t i = 0; i < count && !saved->failed; i++) {
        struct sctp_label label;
        const uint8_t *octets =
            read_data(saved, &label, association->tcb.outbound_streams, 1,
                      min_u64(SCTP_FRAGMENT_MAX, TRANSPORT_MESSAGE_MAX - joined));
        if (!octets)
            break;
        uint8_t *room = sctp_queue_append(&association->queue, &endpoint->blocks,
                                          label.flags & SCTP_FLAG_WHOLE, label.stream, label.ssn,
                                          endpoint->plan->payload_protocol, label.length);
        if (!room)
            return false;
        memcpy(room, octets, label.length);
        joined = label.flags & SCTP_FLAG_END ? 0 : joined + label.length;
        if (i < outstanding)
            read_fate(association, saved);
    }
    saved->failed |= joined != 0;
    return true;
}

/* Where received data waits. The numbers are those of the saved form. */
enum place {
    PLACE_READY = 1,
    PLACE_EARLY = 2,
    PLACE_PARTIAL = 3,
    PLACE_PARTIAL_TOO_LONG = 4,
    PLACE_BEYOND_GAP = 5,
    PLACE_PASSED_ON = 6, /* a TSN beyond a gap whose message needed no waiting */
};

static void save_held(struct archive *archive, enum place place, const struct sctp_held *held)
{
    archive_u8(archive, place);
    save_data(archive, held->label, held->octets);
}

void sctp_save_inbox(const struct sctp_association *association, struct archive *archive)
{
    const struct sctp_inbox *inbox = &association->inbox;
    const struct sctp_reorder *reorder = inbox->reorder;
    archive_u32(archive, inbox->count);
    for (const struct sctp_held *held = inbox->ready.first; held; held = held->next)
        save_held(archive, PLACE_READY, held);
    for (const struct sctp_held *held = inbox->early; held; held = held->next)
        save_held(archive, PLACE_EARLY, held);
    if (inbox->partial)
        save_held(archive, inbox->partial_too_long ? PLACE_PARTIAL_TOO_LONG : PLACE_PARTIAL,
                  inbox->partial);
    for (uint32_t ahead = 1, left = reorder ? reorder->count : 0; left; ahead++) {
        uint32_t tsn = association->tcb.cumulative_tsn + ahead;
        if (!sctp_reorder_has(reorder, tsn))
            continue;
        const struct sctp_held *chunk = reorder->chunks[tsn % SCTP_TSN_SPAN];
        archive_u8(archive, chunk ? PLACE_BEYOND_GAP : PLACE_PASSED_ON);
        archive_u16(archive, ahead);
        if (chunk)
            save_data(archive, chunk->label, chunk->octets);
        left--;
    }
    archive_u8(archive, 0);
}

/* Here and below, false means out of memory. `held` is left NULL if the input is bad. */
static bool read_held(struct sctp_association *association, struct reader *saved, size_t least,
                      struct sctp_held **held)
{
    struct sctp_label label;
    const uint8_t *octets =
        read_data(saved, &label, association->tcb.inbound_streams, least, TRANSPORT_MESSAGE_MAX);
    *held = octets ? sctp_inbox_hold(association, &label, octets) : NULL;
    return *held || !octets;
}

static bool read_ready(struct sctp_association *association, struct reader *saved)
{
    struct sctp_held *message;
    bool had_memory = read_held(association, saved, 1, &message);
    if (message)
        sctp_held_push(&association->inbox.ready, message);
    return had_memory;
}

static bool read_early(struct sctp_association *association, struct reader *saved)
{
    struct sctp_inbox *inbox = &association->inbox;
    struct sctp_held **end = &inbox->early;
    while (*end)
        end = &(*end)->next;
    saved->failed |= inbox->early_count++ == SCTP_EARLY_MAX;
    bool had_memory = read_held(association, saved, 0, end);
    if (*end)
        (*end)->next = NULL;
    return had_memory;
}

static bool read_partial(struct sctp_association *association, struct reader *saved, bool too_long)
{
    struct sctp_inbox *inbox = &association->inbox;
    struct sctp_label label;
    saved->failed |= inbox->partial != NULL;
    const uint8_t *octets =
        read_data(saved, &label, association->tcb.inbound_streams, 1, TRANSPORT_MESSAGE_MAX);
    if (!octets)
        return true;
    inbox->partial = sctp_store_take(&association->endpoint->store, TRANSPORT_MESSAGE_MAX);
    if (!inbox->partial)
        return false;
    inbox->partial->label = label;
    memcpy(inbox->partial->octets, octets, label.length);
    inbox->partial_too_long = too_long;
    inbox->count++;
    inbox->bytes += label.length;
    return true;
}

static bool read_beyond_gap(struct sctp_association *association, struct reader *saved,
                            bool has_chunk)
{
    uint32_t ahead = read_u16(saved), tsn = association->tcb.cumulative_tsn + ahead;
    if (!sctp_inbox_open_gap(association))
        return false;
    struct sctp_reorder *reorder = association->inbox.reorder;
    saved->failed |= ahead < 2 || ahead > SCTP_TSN_SPAN || sctp_reorder_has(reorder, tsn);
    struct sctp_held *chunk = NULL;
    if (has_chunk && !read_held(association, saved, 1, &chunk))
        return false;
    if (!saved->failed)
        sctp_reorder_put(reorder, tsn, chunk);
    return true;
}

static bool read_place(struct sctp_association *association, struct reader *saved, uint8_t place)
{
    switch (place) {
    case PLACE_READY:
        return read_ready(association, saved);
    case PLACE_EARLY:
        return read_early(association, saved);
    case PLACE_PARTIAL:
    case PLACE_PARTIAL_TOO_LONG:
        return read_partial(association, saved, place == PLACE_PARTIAL_TOO_LONG);
    case PLACE_BEYOND_GAP:
    case PLACE_PASSED_ON:
        return read_beyond_gap(association, saved, place == PLACE_BEYOND_GAP);
    default:
        saved->failed = true;
        return true;
    }
}

bool sctp_read_inbox(struct sctp_association *association, struct reader *saved)
{
    uint32_t count = read_u32(saved);
    for (uint8_t place; !saved->failed && (place = read_u8(saved));) {
        saved->failed |= !sctp_is_up(association);
        if (!read_place(association, saved, place))
            return false;
    }
    saved->failed |= association->inbox.count != count;
    return true;
}
