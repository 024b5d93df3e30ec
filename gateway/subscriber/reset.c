#include "gateway/subscriber/reset.h"

static party_id false_name_in(const struct topology *topology, const struct message *reset,
                              uint8_t iei)
{
    gsgw_digits number;
    if (!gsgw_bssap_number(reset->payload + reset->gs_offset, reset->gs_length, iei, &number))
        return NO_PARTY;
    struct owner owner = topology_by_number(topology, number);
    node_id receiver =
        reset->target != NO_NODE ? reset->target : topology->pools[reset->pool].members[0];
    bool is_own_pool = owner.pool != NO_POOL && owner.pool == topology->nodes[reset->source].pool;
    if (owner.node == reset->source ||
        (is_own_pool &&
         (owner.node == NO_NODE || shown_as_pool(topology, reset->source, receiver))))
        return NO_PARTY;
    if (owner.node != NO_NODE)
        return owner.node;
    return owner.pool == NO_POOL ? NO_PARTY : party_of_pool(topology, owner.pool);
}

/* An acknowledgement that holds the other role's number only echoes the reset that it answers. */
const char *reset_false_name(const struct topology *topology, const struct message *reset)
{
    bool from_sgsn = topology->nodes[reset->source].role == ROLE_SGSN;
    party_id named =
        false_name_in(topology, reset, from_sgsn ? GSGW_IE_SGSN_NUMBER : GSGW_IE_VLR_NUMBER);
    if (named == NO_PARTY && reset->gs_type != GSGW_BSSAP_RESET_ACK)
        named =
            false_name_in(topology, reset, from_sgsn ? GSGW_IE_VLR_NUMBER : GSGW_IE_SGSN_NUMBER);
    return named == NO_PARTY ? NULL : party_get(topology, named).name;
}

static bool is_valid(const struct topology *topology, const struct message *message)
{
    bool from_sgsn = topology->nodes[message->source].role == ROLE_SGSN;
    struct gsgw_bssap_message decoded;
    struct gsgw_bssap_verdict verdict =
        gsgw_bssap_decode(message->payload + message->gs_offset, message->gs_length,
                          from_sgsn ? GSGW_TO_VLR : GSGW_TO_SGSN, &decoded);
    return verdict.action == GSGW_BSSAP_ACCEPT;
}

static SIDE_PATH bool describe(const struct topology *topology, const struct message *message,
                               struct peer_event *event)
{
    if ((message->flags & (MESSAGE_GS | MESSAGE_OWN)) != MESSAGE_GS)
        return false;
    bool to_pool = message->pool != NO_POOL;
    bool pooled = to_pool || shown_as_pool(topology, message->source, message->target) ||
                  shown_as_pool(topology, message->target, message->source);
    *event = (struct peer_event){.kind = pooled ? PEER_RESET : PEER_RESET_RELAYED,
                                 .node = message->source,
                                 .party = to_pool ? party_of_pool(topology, message->pool)
                                                  : message->target,
                                 .link = message->link};
    if (message->gs_type == GSGW_BSSAP_RESET_INDICATION)
        return is_valid(topology, message);
    event->kind = PEER_RESET_ACK; /* whichever number it holds: the sender has heard */
    return pooled;
}

bool reset_event(const struct topology *topology, const struct message *message,
                 struct peer_event *event)
{
    return is_reset_type(message) && describe(topology, message, event);
}

void reset_compose(const struct topology *topology, struct peer_order order,
                   uint8_t buffer[LINKS_COMPOSE_SIZE], struct message *message)
{
    gsgw_digits number = party_get(topology, order.from).number;
    bool from_sgsn = topology->nodes[order.to].role == ROLE_VLR;
    struct gsgw_bssap_message reset = {
        .type = order.type,
        .present = GSGW_IE_BIT(from_sgsn ? GSGW_IE_SGSN_NUMBER : GSGW_IE_VLR_NUMBER),
        .sgsn_number = number,
        .vlr_number = number};
    uint8_t bssap[16];
    size_t length = gsgw_bssap_encode(&reset, bssap, sizeof bssap);
    links_originate(topology, order.from, order.to, (struct gsgw_octets){bssap, length}, buffer,
                    message);
}
