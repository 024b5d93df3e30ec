/* A message's passage through its partition. The table never decides whether a real node gets it.
 */
#include "gateway/subscriber/partitions.h"

#include <gsgw/bssap.h>

#define EXPIRIES_PER_SWEEP 64

/* A VLR that speaks of a subscriber unasked holds it, which the table may not know after a start.
 */
static void learn_hint(struct partitions *partitions, struct subscriber *subscriber,
                       const struct message *message)
{
    if (subscriber->record.vlr == NO_NODE && subscriber_admit(partitions, subscriber, false))
        subscriber_store(partitions, subscriber,
                         (struct record){.sgsn = message->target, .vlr = message->source});
}

static void track_from_sgsn(struct partitions *partitions, struct subscriber *subscriber,
                            const struct message *message)
{
    switch (message->gs_type) {
    case GSGW_BSSAP_LOCATION_UPDATE_REQUEST:
        update_requested(partitions, subscriber, message);
        break;
    case GSGW_BSSAP_GPRS_DETACH_INDICATION:
    case GSGW_BSSAP_IMSI_DETACH_INDICATION:
        detach_indicated(partitions, subscriber, message);
        break;
    case GSGW_BSSAP_PAGING_REJECT:
    case GSGW_BSSAP_ALERT_REJECT:
        detach_implied(partitions, subscriber, message);
        break;
    default:
        break;
    }
}

/* False if the message must go no further. */
static bool track_from_vlr(struct partitions *partitions, struct subscriber *subscriber,
                           const struct message *message)
{
    switch (message->gs_type) {
    case GSGW_BSSAP_LOCATION_UPDATE_ACCEPT:
        learn_hint(partitions, subscriber, message);
        return update_answered(partitions, subscriber, message);
    case GSGW_BSSAP_LOCATION_UPDATE_REJECT:
        return update_answered(partitions, subscriber, message);
    case GSGW_BSSAP_PAGING_REQUEST:
    case GSGW_BSSAP_ALERT_REQUEST:
    case GSGW_BSSAP_MS_INFORMATION_REQUEST:
    case GSGW_BSSAP_MM_INFORMATION_REQUEST:
    case GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST:
        learn_hint(partitions, subscriber, message);
        return true;
    default:
        return true;
    }
}

static void pass(struct partitions *partitions, struct subscriber *subscriber,
                 struct message *message)
{
    if (message->target == NO_NODE)
        message->target = vlr_pool_choose(partitions, subscriber, message);
    if (UNLIKELY(message->target == NO_NODE)) {
        vlr_pool_refuse(partitions, subscriber, message);
        return;
    }
    if (subscriber && partitions->topology->nodes[message->source].role == ROLE_SGSN) {
        track_from_sgsn(partitions, subscriber, message);
    } else if (subscriber && !track_from_vlr(partitions, subscriber, message)) {
        partitions->host.refuse(partitions->host.context, message, DROP_SUPERSEDED);
        return;
    }
    partitions->host.send(partitions->host.context, message);
}

static bool is_about_subscriber(const struct message *message)
{
    return message->flags & MESSAGE_GS && message->flags & MESSAGE_HAS_IMSI;
}

void partitions_prefetch(const struct partitions *partitions, const struct message *message)
{
    if (is_about_subscriber(message))
        table_prefetch(&partitions->all->tables[partition_of(message->flow)], message->flow);
}

void partitions_step(struct partitions *partitions, const struct view *view,
                     struct message *messages, size_t count, nanos now)
{
    partitions->view = view;
    partitions->now = now;
    for (struct message *message = messages; message < messages + count; message++) {
        struct subscriber subscriber;
        bool known = is_about_subscriber(message);
        if (known)
            subscriber = subscriber_find(partitions, message->imsi, message->flow);
        pass(partitions, known ? &subscriber : NULL, message);
    }
}

nanos partitions_sweep(struct partitions *partitions, const struct view *view, nanos now)
{
    partitions->view = view;
    partitions->now = now;
    const struct pending_update *oldest = pending_oldest(&partitions->pending);
    for (unsigned i = 0; i < EXPIRIES_PER_SWEEP && oldest && oldest->expires <= now; i++) {
        partitions_expire_oldest(partitions);
        oldest = pending_oldest(&partitions->pending);
    }
    if (partitions_evict_some(partitions))
        return now;
    return oldest ? oldest->expires : NEVER;
}
