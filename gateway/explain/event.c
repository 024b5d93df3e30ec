#include "gateway/explain/event.h"

#include "gateway/link/glimpse.h"

static uint16_t cause_in(struct gsgw_octets gs, uint8_t type)
{
    struct gsgw_octets cause;
    uint8_t iei =
        type == GSGW_BSSAP_LOCATION_UPDATE_REJECT ? GSGW_IE_REJECT_CAUSE : GSGW_IE_GS_CAUSE;
    return gsgw_bssap_find(gs.at, gs.length, iei, &cause) && cause.length
               ? EVENT_HAS_CAUSE | cause.at[0]
               : 0;
}

static bool is_draft(const struct topology *topology, node_id node)
{
    return node != NO_NODE && topology->nodes[node].dialect != DIALECT_TS29018;
}

/* Fills in what the way in had not read, or a retrieval has lost. Returns the Gs octets. */
static struct gsgw_octets read_further(const struct topology *topology,
                                       const struct message *message, struct event *event)
{
    struct glimpse glimpse = glimpse_of(topology, message);
    if (event->imsi == GSGW_DIGITS_EMPTY && glimpse.imsi)
        event->imsi = glimpse.imsi;
    if (event->target == NO_NODE)
        event->target = glimpse.to.node;
    if (event->source == NO_NODE)
        event->source = glimpse.from.node;
    /* Its link says who it really is, whoever it claims to be. */
    if (event->fate == fate_dropped(DROP_SCREENED))
        event->source = topology->link_sets[topology->links[message->link].link_set].node;
    if (glimpse.returned)
        event->why = WHY_RETURNED;
    if (!event->type && glimpse.gs.length && !is_draft(topology, event->source) &&
        !is_draft(topology, event->target))
        event->type = glimpse.gs.at[0];
    return glimpse.gs;
}

struct event event_of(const struct topology *topology, const struct message *message,
                      enum fate fate, nanos now)
{
    struct event event = event_plain(message, fate, now);
    if (!(message->flags & MESSAGE_HAS_IMSI))
        event.imsi = GSGW_DIGITS_EMPTY;
    if (message->flags & MESSAGE_OWN)
        event.flags |= EVENT_OWN;
    if (message->target == NO_NODE && message->pool != NO_POOL) {
        event.target = topology->pools[message->pool].members[0];
        event.flags |= EVENT_UNCHOSEN;
    }
    struct gsgw_octets gs = {message->payload + message->gs_offset, message->gs_length};
    if (!(message->flags & MESSAGE_GS))
        gs = read_further(topology, message, &event);
    if (type_has_cause(event.type))
        event.detail = cause_in(gs, event.type);
    return event;
}
