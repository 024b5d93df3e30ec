#include "dataplane/sctp/receive_window.h"

#include "dataplane/sctp/inbox.h"

#define HELD_MAX 32768        /* chunks, so that tiny ones cannot multiply the memory in use */
#define WINDOW_STEP_MIN 16384 /* a window this small is not reopened: RFC 1122 4.2.3.3 */

static uint32_t window(const struct sctp_association *association)
{
    const struct sctp_inbox *inbox = &association->inbox;
    if (inbox->bytes >= SCTP_RECEIVE_WINDOW || inbox->count >= HELD_MAX)
        return 0;
    uint32_t room = SCTP_RECEIVE_WINDOW - inbox->bytes;
    return room < WINDOW_STEP_MIN ? min_u64(room, association->tcb.advertised_window) : room;
}

/*
 * What was acknowledged is never dropped to make room. Instead, chunks that fill a gap may overrun
 * the window, and the next in order is always taken unless the host is the one who holds things up.
 */
static bool has_room(const struct sctp_association *association, uint32_t tsn)
{
    const struct sctp_inbox *inbox = &association->inbox;
    if (tsn == association->tcb.cumulative_tsn + 1 && !inbox->ready.first)
        return true;
    if (inbox->reorder && tsn_before(tsn, inbox->reorder->highest))
        return inbox->bytes < 2 * SCTP_RECEIVE_WINDOW;
    return window(association) > 0;
}

/* False, after counting why, if the chunk is to be dropped. */
static bool admit(struct sctp_association *association, uint32_t tsn)
{
    struct sctp_tcb *tcb = &association->tcb;
    const struct sctp_reorder *reorder = association->inbox.reorder;
    bool within_span = tsn - tcb->cumulative_tsn <= SCTP_TSN_SPAN;
    if (!tsn_before(tcb->cumulative_tsn, tsn) ||
        (within_span && reorder && sctp_reorder_has(reorder, tsn))) {
        sctp_count(association->endpoint, SCTP_DUPLICATES);
        if (tcb->duplicate_count < SCTP_DUPLICATES_MAX)
            tcb->duplicates[tcb->duplicate_count++] = tsn;
        return false;
    }
    if (within_span && has_room(association, tsn))
        return true;
    sctp_count(association->endpoint, SCTP_WINDOW_DROPS);
    return false;
}

static void close_gap_if_filled(struct sctp_association *association)
{
    struct sctp_inbox *inbox = &association->inbox;
    if (inbox->reorder && !inbox->reorder->count) {
        pool_give(&association->endpoint->reorders, inbox->reorder);
        inbox->reorder = NULL;
    }
}

/* Passes the message on, or makes the copy that must wait. False if out of memory. */
static bool keep(struct sctp_association *association, const struct sctp_label *label,
                 const uint8_t *octets, struct sctp_held **waiting)
{
    if (label->stream >= association->tcb.inbound_streams) {
        uint8_t stream[4] = {label->stream >> 8, label->stream};
        struct sctp_envelope envelope = sctp_envelope_on(association, association->tcb.sack_path);
        sctp_count(association->endpoint, SCTP_BAD_STREAM);
        /* At most one report for each packet, lest a small packet draw many. */
        if (!association->tcb.sack_at_once)
            sctp_send_chunk(&envelope, SCTP_CHUNK_ERROR, 0,
                            &(struct sctp_cause){SCTP_CAUSE_BAD_STREAM, stream, sizeof stream});
        association->tcb.sack_at_once = true;
        return true;
    }
    if (sctp_inbox_is_due(&association->tcb, label))
        return sctp_inbox_put_due(association, label, octets);
    *waiting = sctp_inbox_hold(association, label, octets);
    return *waiting;
}

/* Moves the cumulative TSN over `chunk` and over those that were waiting for it. */
static enum sctp_cause_code advance(struct sctp_association *association, struct sctp_held *chunk)
{
    struct sctp_reorder *reorder = association->inbox.reorder;
    for (;;) {
        uint32_t next = ++association->tcb.cumulative_tsn + 1;
        enum sctp_cause_code fault = sctp_inbox_put_next(association, chunk);
        if (fault || !reorder || !sctp_reorder_has(reorder, next))
            return fault;
        chunk = sctp_reorder_take(reorder, next);
    }
}

static void abort_for(struct sctp_association *association, struct sctp_cause reason)
{
    bool our_fault = reason.code == SCTP_CAUSE_OUT_OF_RESOURCE;
    sctp_count(association->endpoint, our_fault ? SCTP_NO_MEMORY : SCTP_BAD_DATA);
    sctp_association_abort(association, reason,
                           our_fault ? "out of memory" : "the peer sent a malformed DATA chunk");
}

__attribute__((noinline)) static void receive_any(struct sctp_association *association,
                                                  struct sctp_tlv chunk)
{
    struct sctp_tcb *tcb = &association->tcb;
    if (chunk.length <= SCTP_DATA_HEADER_SIZE) {
        abort_for(association, chunk.length == SCTP_DATA_HEADER_SIZE
                                   ? (struct sctp_cause){SCTP_CAUSE_EMPTY_DATA, chunk.start + 4, 4}
                                   : (struct sctp_cause){.code = SCTP_CAUSE_VIOLATION});
        return;
    }
    uint32_t tsn = load_be32(chunk.start + 4);
    struct sctp_label label = {chunk.length - SCTP_DATA_HEADER_SIZE, load_be16(chunk.start + 8),
                               load_be16(chunk.start + 10), sctp_chunk_flags(chunk)};
    if (!admit(association, tsn)) {
        tcb->sack_at_once = true;
        return;
    }
    bool in_order = tsn == tcb->cumulative_tsn + 1;
    struct sctp_held *waiting = NULL;
    enum sctp_cause_code fault = SCTP_CAUSE_NONE;
    if ((!in_order && !sctp_inbox_open_gap(association)) ||
        !keep(association, &label, chunk.start + SCTP_DATA_HEADER_SIZE, &waiting)) {
        sctp_count(association->endpoint, SCTP_NO_MEMORY);
    } else if (in_order) {
        fault = advance(association, waiting);
    } else {
        sctp_count(association->endpoint, SCTP_OUT_OF_ORDER);
        sctp_reorder_put(association->inbox.reorder, tsn, waiting);
    }
    tcb->sack_at_once |= association->inbox.reorder != NULL;
    close_gap_if_filled(association);
    if (fault)
        abort_for(association, (struct sctp_cause){.code = fault});
    else
        sctp_inbox_deliver(association);
}

/* The usual chunk: next in order, whole and ordered, with nothing held and a host that takes it. */
static inline bool receive_usual(struct sctp_association *association, const struct sctp_host *host,
                                 struct sctp_tlv chunk)
{
    struct sctp_tcb *tcb = &association->tcb;
    uint8_t kind = sctp_chunk_flags(chunk) & (SCTP_FLAG_WHOLE | SCTP_FLAG_UNORDERED);
    if (UNLIKELY(chunk.length <= SCTP_DATA_HEADER_SIZE || kind != SCTP_FLAG_WHOLE))
        return false;
    uint32_t tsn = load_be32(chunk.start + 4);
    uint16_t stream = load_be16(chunk.start + 8), ssn = load_be16(chunk.start + 10);
    if (UNLIKELY(tsn != tcb->cumulative_tsn + 1 || stream >= tcb->inbound_streams ||
                 ssn != tcb->inbound_ssn[stream]))
        return false;
    if (UNLIKELY(!host->deliver(host->context, association->link, stream,
                                chunk.start + SCTP_DATA_HEADER_SIZE,
                                chunk.length - SCTP_DATA_HEADER_SIZE))) {
        sctp_inbox_stall(association);
        return false;
    }
    tcb->cumulative_tsn = tsn;
    tcb->inbound_ssn[stream] = ssn + 1;
    return true;
}

static inline bool is_unobstructed(const struct sctp_association *association)
{
    return !association->inbox.count && !association->inbox.reorder && !association->paused;
}

void sctp_on_data(struct sctp_association *association, struct sctp_arrival *arrival,
                  struct sctp_tlv chunk)
{
    const struct sctp_host *host = &association->endpoint->host;
    struct reader rest = arrival->chunks;
    bool unobstructed = is_unobstructed(association);
    uint8_t flags = 0;
    association->tcb.sack_path = arrival->path;
    do {
        flags |= sctp_chunk_flags(chunk);
        if (LIKELY(unobstructed && receive_usual(association, host, chunk)))
            continue;
        receive_any(association, chunk);
        if (!sctp_is_up(association))
            return;
        unobstructed = is_unobstructed(association);
    } while (reader_left(&rest) && *rest.at == SCTP_CHUNK_DATA && sctp_tlv_next(&rest, &chunk));
    association->tcb.sack_due |= (flags & SCTP_FLAG_IMMEDIATE) != 0;
    arrival->chunks = rest;
}

/*
 * The SACK for a second packet waits for the flush that ends the turn, so that one covers a burst
 * and can ride with DATA. Around a loss each packet gets its own, for the sender counts them.
 */
void sctp_schedule_sack(struct sctp_association *association)
{
    struct sctp_tcb *tcb = &association->tcb;
    tcb->sack_due |= ++tcb->unacknowledged_packets >= 2 || !tcb->received_data ||
                     tcb->sack_at_once || !association->plan->sctp.sack_delay;
    tcb->received_data = true;
    if (UNLIKELY(tcb->sack_at_once))
        sctp_send_sack(association);
    if (tcb->sack_due)
        sctp_want_flush(association);
    else if (tcb->unacknowledged_packets)
        sctp_start_timer(association, &tcb->sack_at,
                         min_u64(association->plan->sctp.sack_delay, 500 * MILLISECOND));
}

void sctp_announce_window(struct sctp_association *association)
{
    if (window(association) < association->tcb.advertised_window + SCTP_RECEIVE_WINDOW / 4)
        return;
    association->tcb.sack_due = true;
    sctp_want_flush(association);
}

void sctp_write_sack(struct sctp_association *association, struct writer *packet)
{
    struct sctp_tcb *tcb = &association->tcb;
    const struct sctp_reorder *reorder = association->inbox.reorder;
    uint8_t *sack = write_room(packet, SCTP_SACK_HEADER_SIZE);
    if (!sack)
        return;
    uint16_t gaps = reorder ? sctp_reorder_write_gaps(reorder, tcb->cumulative_tsn, packet) : 0;
    uint16_t duplicates = min_u64(tcb->duplicate_count, (packet->end - packet->at) / 4);
    for (size_t i = 0; i < duplicates; i++)
        write_u32(packet, tcb->duplicates[i]);
    tcb->advertised_window = window(association);
    store_be32(sack, (uint32_t)SCTP_CHUNK_SACK << 24 | (packet->at - sack));
    store_be32(sack + 4, tcb->cumulative_tsn);
    store_be32(sack + 8, tcb->advertised_window);
    store_be16(sack + 12, gaps);
    store_be16(sack + 14, duplicates);

    tcb->unacknowledged_packets = tcb->duplicate_count = 0;
    tcb->sack_due = tcb->sack_at_once = false;
    tcb->sack_at = NEVER;
    sctp_count(association->endpoint, SCTP_SACKS_SENT);
}

void sctp_send_sack(struct sctp_association *association)
{
    uint8_t index = association->tcb.sack_path;
    struct sctp_envelope envelope = sctp_envelope_on(association, index);
    struct writer packet;
    if (!sctp_packet_begin(&envelope, association->tcb.paths[index].packet_size, &packet))
        return;
    sctp_write_sack(association, &packet);
    sctp_packet_send(&envelope, &packet, 0);
}
