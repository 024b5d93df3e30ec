/* What a node gets is what was sent, to it, once, and in its IMSI's order; or the gateway's own. */

#include "tests/simulator/entry.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/story.h"

/* The newest that has arrived, by mobile, sender and receiver. */
static uint32_t newest[MOBILES_MAX][NODES_MAX][NODES_MAX];

void arrivals_begin(void)
{
    memset(newest, 0, sizeof newest);
}

/* The gateway answers an update or a detach, or passes on a reset, only in a pool's or a VLR's
 * name. */
static void check_own(const struct delivery *delivery)
{
    struct gsgw_octets bssap = delivery->unitdata.data;
    const struct layout_node *receiver = &layout.nodes[delivery->receiver];
    bool is_pooled = receiver->is_pooled || book.wire->names[delivery->from].pool, has_grounds;
    switch (bssap.at[0]) {
    case GSGW_BSSAP_RESET_INDICATION:
    case GSGW_BSSAP_RESET_ACK:
        has_grounds = is_pooled && grounds.for_resets && !grounds.is_calm;
        book.last_reset = virtual_now;
        break;
    case GSGW_BSSAP_LOCATION_UPDATE_REJECT:
        has_grounds = bssap.at[bssap.length - 1] == GSGW_REJECT_NETWORK_FAILURE;
        break;
    case GSGW_BSSAP_GPRS_DETACH_ACK:
    case GSGW_BSSAP_IMSI_DETACH_ACK:
        has_grounds = receiver->is_pooled;
        break;
    default:
        has_grounds = false;
    }
    story.imsi = has_grounds ? story.imsi : delivery->imsi;
    if (!has_grounds)
        violation("%s gets a %s that no node has sent, with no grounds", receiver->name,
                  gsgw_bssap_type_name(bssap.at[0]));
}

static bool is_addressee(const struct entry *entry, node_id node)
{
    const struct name *to = &book.wire->names[entry->to];
    for (size_t i = 0; i < to->member_count; i++)
        if (to->members[i] == node)
            return true;
    return false;
}

static void check_content(const struct entry *entry, const struct delivery *delivery)
{
    const char *receiver = layout.nodes[delivery->receiver].name;
    uint8_t buffer[WIRE_BSSAP_SIZE];
    struct gsgw_octets got = delivery->unitdata.data;
    struct gsgw_octets expected =
        wire_as_seen(book.wire, entry->source, delivery->receiver,
                     (struct gsgw_octets){entry->bssap, entry->length}, buffer);
    if (!is_addressee(entry, delivery->receiver))
        entry_violation(entry, "has come to %s", receiver);
    if (delivery->from != wire_seen(book.wire, entry->source, delivery->receiver))
        entry_violation(entry, "seems to %s to be from %s", receiver,
                        book.wire->names[delivery->from].text);
    if (got.length != expected.length || memcmp(got.at, expected.at, got.length) != 0)
        entry_violation(entry, "has been altered");
    if (grounds.is_calm && grounds.drained[delivery->receiver] &&
        got.at[0] == GSGW_BSSAP_LOCATION_UPDATE_REQUEST)
        entry_violation(entry, "has come to %s, which is draining", receiver);
}

/* A node that changes its link may reorder them itself, and what is in doubt may come at any time.
 */
static void check_order(uint32_t serial, node_id receiver)
{
    const struct entry *entry = &entries[serial];
    if (!entry->imsi)
        return;
    uint32_t *last =
        &newest[emulation_mobile(nodes.emulation, entry->imsi)][entry->source][receiver];
    if (*last < serial)
        *last = serial;
    else if (!(grounds.for_disorder && entries[*last].holder != entry->holder) &&
             entries[*last].way == entry->way && !entry->is_unordered && !entry->in_doubt &&
             !entry->crashed && !entry->orphaned && !entry->abandoned)
        entry_violation(entry, "has been overtaken by #%u", *last);
}

struct gsgw_octets ledger_arrived(const struct delivery *delivery)
{
    struct gsgw_octets bssap = delivery->unitdata.data;
    if (delivery->receiver == NO_NODE || delivery->from == NO_NAME)
        violation("a message has come on a wrong link, in a wrong context, or from nobody");
    uint32_t serial = ledger_serial(bssap.at, bssap.length);
    bssap.length -= serial ? SERIAL_IE_SIZE : 0;
    story_digest(serial);
    story_message(GATEWAY, delivery->receiver, serial, bssap, serial ? "" : "(the gateway's own)");
    if (!serial) {
        check_own(delivery);
        return bssap;
    }

    struct entry *entry = &entries[serial];
    unsigned bit = 1U << delivery->receiver;
    check_content(entry, delivery);
    if (entry->arrivals & (entry_is_flooded(entry) ? bit : UINT8_MAX))
        entry_violation(entry, "has been delivered twice");
    if (entry->dropped && !entry_is_flooded(entry))
        entry_violation(entry, "has been delivered, and is counted as dropped");
    check_order(serial, delivery->receiver);
    entry->arrivals |= bit;
    entry->copies -= entry->copies > 0;
    return bssap;
}
