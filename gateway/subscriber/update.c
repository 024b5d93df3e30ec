/* Location update (TS 29.018 clause 6), with the rules of 6.2.1 for one that meets another. */
#include "gateway/subscriber/partitions.h"

static bool lai_of(const struct message *message, uint64_t *lai)
{
    struct gsgw_octets bssap = bssap_of(message);
    return gsgw_bssap_update_lai(bssap.at, bssap.length, lai);
}

bool update_fits(const struct partitions *partitions, const struct subscriber *subscriber,
                 const struct message *message)
{
    const struct pending_update *pending = subscriber_pending(partitions, subscriber);
    uint64_t lai;
    return pending && (message->gs_type == GSGW_BSSAP_LOCATION_UPDATE_REJECT ||
                       (lai_of(message, &lai) && lai == pending->lai));
}

SIDE_PATH void update_expire_oldest(struct partitions *partitions)
{
    struct pending_update *oldest =
        aged_at(&partitions->pending, aged_oldest(&partitions->pending));
    if (oldest->held)
        held_discard(partitions, oldest, DROP_HELD_TOO_LONG);
    gsgw_digits imsi = oldest->aged.imsi;
    struct subscriber subscriber = subscriber_find(partitions, imsi, mix64(imsi));
    subscriber_end(partitions, &subscriber);
    partitions_count(partitions, TRACKING_EXPIRED);
}

/* A repeat leaves T6-1 running, unless a reset has come between: then the SGSN began anew. */
static bool is_repeat(const struct partitions *partitions, const struct subscriber *subscriber,
                      const struct message *request)
{
    return subscriber->record.sgsn == request->source &&
           subscriber->record.vlr == request->target &&
           update_fits(partitions, subscriber, request) &&
           subscriber_pending(partitions, subscriber)->epoch >=
               view_pair(partitions->view, request->source, request->target)->epoch;
}

/* Answers follow the hint, so when it moves, those that are still to come need another way home. */
static void note_moves(struct partitions *partitions, const struct subscriber *subscriber,
                       const struct message *request)
{
    const struct topology *topology = partitions->topology;
    struct record old = subscriber->record;
    if (UNLIKELY(old.vlr != request->target) && old.vlr != NO_NODE &&
        shown_as_pool(topology, old.vlr, request->source) &&
        !question_find(partitions, subscriber->imsi, ASKS_PAGE, NULL))
        question_note(partitions, subscriber->imsi, ASKS_PAGE, old.vlr);
    if (UNLIKELY(old.state == STATE_UPDATE_PENDING) && old.sgsn != request->source &&
        shown_as_pool(topology, old.sgsn, old.vlr))
        question_note(partitions, subscriber->imsi, ASKS_UPDATE, old.sgsn);
}

struct pending_update *update_begin(struct partitions *partitions, struct subscriber *subscriber,
                                    node_id sgsn, node_id vlr, uint32_t stamp)
{
    if (UNLIKELY(!subscriber->slot) && !subscriber_admit(partitions, subscriber, true)) {
        partitions_count(partitions, TRACKING_UNTRACKED);
        return NULL;
    }
    if (partitions->pending.count == partitions->pending.capacity)
        update_expire_oldest(partitions);

    uint32_t index = aged_add(&partitions->pending, subscriber->imsi,
                              partitions->now + partitions->all->settings.t6_1);
    struct pending_update *pending = aged_at(&partitions->pending, index);
    pending->held = NULL;
    pending->sent = false;
    atomic_store_explicit(&pending->epoch, stamp, memory_order_release);
    subscriber_store(
        partitions, subscriber,
        (struct record){.sgsn = sgsn, .vlr = vlr, .state = STATE_UPDATE_PENDING, .pending = index});
    return pending;
}

/* The update's entry, or NULL if it cannot be tracked. */
static struct pending_update *track(struct partitions *partitions, struct subscriber *subscriber,
                                    const struct message *request)
{
    uint64_t lai;
    if (is_only_a_copy(partitions))
        return NULL;
    if (!lai_of(request, &lai)) /* the VLR will refuse it with a MOBILE-STATUS */
        return NULL;
    note_moves(partitions, subscriber, request);
    if (UNLIKELY(subscriber->record.state == STATE_UPDATE_PENDING)) {
        if (is_repeat(partitions, subscriber, request))
            return subscriber_pending(partitions, subscriber);
        subscriber_end(partitions, subscriber);
        partitions_count(partitions, TRACKING_SUPERSEDED);
    }
    struct pending_update *pending =
        update_begin(partitions, subscriber, request->source, request->target, request->epoch);
    if (LIKELY(pending))
        pending->lai = lai;
    return pending;
}

/* A reject, which a `cause` of 0 forbids, spares the mobile T6-1. Either way the SGSN goes null. */
static SIDE_PATH void turn_away(struct partitions *partitions, struct subscriber *subscriber,
                                const struct message *request, enum drop_reason reason,
                                uint8_t cause)
{
    struct gsgw_bssap_message reject = {
        .type = GSGW_BSSAP_LOCATION_UPDATE_REJECT,
        .present = GSGW_IE_BIT(GSGW_IE_IMSI) | GSGW_IE_BIT(GSGW_IE_REJECT_CAUSE),
        .imsi = request->imsi,
        .reject_cause = cause,
    };
    if (cause && member_answer(partitions, request, &reject)) {
        partitions_count(partitions, TRACKING_REJECTED);
        struct message rejected = *request;
        rejected.why = WHY_REJECTED;
        rejected.detail = cause;
        partitions_drop(partitions, &rejected, reason);
    } else {
        partitions_refuse(partitions, request, reason);
    }
    if (subscriber->record.state != STATE_NULL)
        subscriber_end(partitions, subscriber);
}

/* Returns whether the update has been shed. */
static bool shed(struct partitions *partitions, struct subscriber *subscriber,
                 const struct message *request)
{
    enum drop_reason reason = overload_judge_update(partitions, request->target);
    if (LIKELY(reason == DROP_REASON_COUNT))
        return false;
    /* The VLR is at work on the first, and a reject would leave the two ends at odds. */
    if (is_repeat(partitions, subscriber, request) &&
        subscriber_pending(partitions, subscriber)->sent)
        partitions_drop(partitions, request, reason);
    else
        turn_away(partitions, subscriber, request, reason,
                  partitions->topology->nodes[request->target].overload.reject_cause);
    return true;
}

void update_pass(struct partitions *partitions, struct subscriber *subscriber,
                 struct message *request)
{
    const struct topology *topology = partitions->topology;
    if (request->pool != NO_POOL)
        request->target = vlr_pool_choose_for_update(partitions, subscriber, request);
    if (UNLIKELY(request->target == NO_NODE)) {
        turn_away(partitions, subscriber, request, DROP_NO_MEMBER,
                  topology->pools[request->pool].reject_cause);
        return;
    }
    bool waits = view_pair(partitions->view, request->source, request->target)->owed;
    if (LIKELY(!waits) && shed(partitions, subscriber, request))
        return;

    struct pending_update *pending = track(partitions, subscriber, request);
    if (UNLIKELY(pending && pending->held))
        held_discard(partitions, pending, DROP_SUPERSEDED);
    if (UNLIKELY(waits && pending)) {
        if (!held_add(partitions, pending, request))
            turn_away(partitions, subscriber, request, DROP_HELD_TOO_MANY,
                      topology->nodes[request->target].overload.reject_cause);
        return;
    }
    /* One that is not tracked cannot be held, and a full table never stops routing. */
    if (UNLIKELY(waits) && shed(partitions, subscriber, request))
        return;
    if (LIKELY(pending))
        pending->sent = true;
    else if (shown_as_pool(topology, request->source, request->target))
        question_note(partitions, subscriber->imsi, ASKS_UPDATE, request->source);
    /* A reject that waits for the other members' would follow it, and end the new association. */
    if (UNLIKELY(shown_as_pool(topology, request->source, request->target)))
        questions_silence(partitions, subscriber->imsi);
    counter_add(&partitions->gates[request->target].updates, 1);
    partitions_send(partitions, request);
}

/*
 * The VLR accepted before a spread's reset reached it, and has forgotten since. An SGSN that got
 * the ACCEPT after its own reset would keep an association that no periodic update ever mends.
 */
static bool is_wiped(const struct partitions *partitions, const struct message *answer)
{
    return answer->epoch < view_pair(partitions->view, answer->target, answer->source)->wiped &&
           answer->gs_type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT;
}

void update_pass_answer(struct partitions *partitions, struct subscriber *subscriber,
                        const struct message *answer)
{
    counter_add(&partitions->gates[answer->source].answers, 1);
    struct record record = subscriber->record;
    bool fits = record.sgsn == answer->target && update_fits(partitions, subscriber, answer);
    /* While the request is held, an answer can only be to an earlier one. */
    if (LIKELY(fits && record.vlr == answer->source &&
               !subscriber_pending(partitions, subscriber)->held)) {
        if (UNLIKELY(is_wiped(partitions, answer))) {
            subscriber_end(partitions, subscriber);
            partitions_drop(partitions, answer, DROP_SUPERSEDED);
            return;
        }
        if (answer->gs_type == GSGW_BSSAP_LOCATION_UPDATE_REJECT)
            subscriber_end(partitions, subscriber);
        else
            subscriber_store(partitions, subscriber,
                             (struct record){.sgsn = record.sgsn,
                                             .vlr = record.vlr,
                                             .state = STATE_ASSOCIATED,
                                             .epoch = answer->epoch});
        partitions_send(partitions, answer);
        return;
    }
    partitions_count(partitions, TRACKING_UNMATCHED);
    if (fits && look_alike(partitions->topology, record.vlr, answer->source, answer->target)) {
        /* The SGSN would take it for the answer that it awaits. */
        partitions_drop(partitions, answer, DROP_SUPERSEDED);
        return;
    }
    if (answer->gs_type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT)
        hint_learn(partitions, subscriber, answer->target, answer->source);
    partitions_send(partitions, answer);
}
