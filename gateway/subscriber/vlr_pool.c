/* Which member of a VLR pool gets a message. */
#include "gateway/subscriber/partitions.h"

#include <gsgw/bssap.h>

static bool is_update(const struct message *message)
{
    return message->flags & MESSAGE_GS && message->gs_type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
}

static bool can_take(const struct view *view, node_id member, enum reach at_least)
{
    return view->nodes[member].reach >= at_least && !view->nodes[member].subsystem_prohibited;
}

/*
 * Rendezvous hashing: each member that can take it draws a lot from the flow and its own number.
 * That spreads a dead member's subscribers evenly, alike on every instance, and a further failure
 * moves only those that it must.
 */
static node_id stand_in(const struct partitions *partitions, const struct message *message,
                        enum reach at_least)
{
    const struct node_pool *pool = &partitions->topology->pools[message->pool];
    node_id winner = NO_NODE;
    uint64_t highest = 0;
    for (size_t i = 0; i < pool->member_count; i++) {
        node_id member = pool->members[i];
        uint64_t lot = mix64(message->flow ^ partitions->topology->nodes[member].number);
        if (member != message->source && can_take(partitions->view, member, at_least) &&
            lot >= highest) {
            winner = member;
            highest = lot;
        }
    }
    return winner;
}

static node_id choose(const struct partitions *partitions, const struct subscriber *subscriber,
                      const struct message *message, enum reach at_least)
{
    if (!subscriber)
        return stand_in(partitions, message, at_least);
    const struct topology *topology = partitions->topology;
    node_id current = subscriber->record.vlr;
    if (current != NO_NODE && topology->nodes[current].pool == message->pool &&
        can_take(partitions->view, current, at_least))
        return current;
    node_id owner = topology->pools[message->pool].owners[gsgw_imsi_hash(subscriber->imsi)];
    if (can_take(partitions->view, owner, at_least))
        return owner;
    return stand_in(partitions, message, at_least);
}

/*
 * An SGSN never repeats an update, and any member can serve one, so an update does not wait out
 * T(r) for a member while another is up. Anything else is of use only to the subscriber's own.
 */
node_id vlr_pool_choose(const struct partitions *partitions, const struct subscriber *subscriber,
                        const struct message *message)
{
    node_id member = NO_NODE;
    if (is_update(message))
        member = choose(partitions, subscriber, message, REACH_RESTRICTED);
    return member != NO_NODE ? member : choose(partitions, subscriber, message, REACH_RECOVERING);
}

/* Rejects an update at once, which spares the mobile T6-1. */
static bool reject_update(struct partitions *partitions, const struct message *request)
{
    struct gsgw_bssap_message reject = {
        .type = GSGW_BSSAP_LOCATION_UPDATE_REJECT,
        .present = GSGW_IE_BIT(GSGW_IE_IMSI) | GSGW_IE_BIT(GSGW_IE_REJECT_CAUSE),
        .imsi = request->imsi,
        .reject_cause = partitions->topology->pools[request->pool].reject_cause,
    };
    uint8_t bssap[32], sccp[512];
    size_t length = gsgw_bssap_encode(&reject, bssap, sizeof bssap);
    struct message answer;
    if (!length ||
        !links_compose(partitions->topology, request, bssap, length, sccp, sizeof sccp, &answer))
        return false;
    partitions->host.send(partitions->host.context, &answer);
    return true;
}

void vlr_pool_refuse(struct partitions *partitions, struct subscriber *subscriber,
                     const struct message *message)
{
    if (!subscriber || !is_update(message) || !reject_update(partitions, message)) {
        partitions->host.refuse(partitions->host.context, message, DROP_NO_MEMBER);
        return;
    }
    partitions_count(partitions, TRACKING_REJECTED);
    if (subscriber->record.state != STATE_NULL)
        subscriber_end(partitions, subscriber);
}
