/* Location update (TS 29.018 clause 6), with the rules of 6.2.1 for one that meets another. */
#include "gateway/subscriber/partitions.h"

#include <gsgw/bssap.h>

static bool lai_of(const struct message *message, uint64_t *lai)
{
    return gsgw_bssap_update_lai(message->payload + message->gs_offset, message->gs_length, lai);
}

/* A repeat leaves T6-1 running, unless a reset has come between: then the SGSN began anew. */
static bool is_repeat(const struct partitions *partitions, const struct subscriber *subscriber,
                      const struct message *message, uint64_t lai)
{
    const struct pending_update *pending = subscriber_pending(partitions, subscriber);
    return subscriber->record.sgsn == message->source &&
           subscriber->record.vlr == message->target && pending->lai == lai &&
           pending->epoch >= view_pair_epoch(partitions->view, message->source, message->target);
}

void update_requested(struct partitions *partitions, struct subscriber *subscriber,
                      const struct message *message)
{
    uint64_t lai;
    if (!lai_of(message, &lai)) /* the VLR will refuse it with a MOBILE-STATUS */
        return;
    if (subscriber->record.state == STATE_UPDATE_PENDING) {
        if (is_repeat(partitions, subscriber, message, lai))
            return;
        subscriber_end(partitions, subscriber);
        partitions_count(partitions, TRACKING_SUPERSEDED);
    }
    if (!subscriber_admit(partitions, subscriber, true)) {
        partitions_count(partitions, TRACKING_UNTRACKED);
        return;
    }
    if (partitions->pending.count == partitions->pending.capacity)
        partitions_expire_oldest(partitions);

    uint32_t index = pending_add(&partitions->pending);
    struct pending_update *pending = &partitions->pending.entries[index];
    pending->imsi = subscriber->imsi;
    pending->lai = lai;
    pending->expires = partitions->now + partitions->all->settings.t6_1;
    atomic_store_explicit(&pending->epoch, message->epoch, memory_order_release);
    subscriber_store(partitions, subscriber,
                     (struct record){.sgsn = message->source,
                                     .vlr = message->target,
                                     .state = STATE_UPDATE_PENDING,
                                     .pending = index});
}

/* Whether the answer fits the pending update in everything but the VLR that sent it. */
static bool fits_pending(const struct partitions *partitions, const struct subscriber *subscriber,
                         const struct message *message)
{
    const struct pending_update *pending = subscriber_pending(partitions, subscriber);
    if (!pending || subscriber->record.sgsn != message->target)
        return false;
    uint64_t lai;
    return message->gs_type == GSGW_BSSAP_LOCATION_UPDATE_REJECT ||
           (lai_of(message, &lai) && lai == pending->lai);
}

static bool in_one_pool(const struct topology *topology, node_id a, node_id b)
{
    return topology->nodes[a].pool != NO_POOL && topology->nodes[a].pool == topology->nodes[b].pool;
}

bool update_answered(struct partitions *partitions, struct subscriber *subscriber,
                     const struct message *message)
{
    bool fits = fits_pending(partitions, subscriber, message);
    if (!fits || subscriber->record.vlr != message->source) {
        partitions_count(partitions, TRACKING_UNMATCHED);
        /* Behind the pool's number, the SGSN would take it for the answer that it awaits. */
        return !fits || !in_one_pool(partitions->topology, subscriber->record.vlr, message->source);
    }
    if (message->gs_type == GSGW_BSSAP_LOCATION_UPDATE_REJECT)
        subscriber_end(partitions, subscriber);
    else
        subscriber_store(partitions, subscriber,
                         (struct record){.sgsn = message->target,
                                         .vlr = message->source,
                                         .state = STATE_ASSOCIATED,
                                         .epoch = message->epoch});
    return true;
}
