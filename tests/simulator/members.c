/*
 * Which member of the VLR pool a message may go to, and when an update must say that its subscriber
 * has moved. It is judged in the order of each IMSI's partition, by the updates that went before.
 */

#include "tests/simulator/entry.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/tally.h"

static struct whereabouts {
    node_id vlr;     /* that the last update went to; NO_NODE if the table need not know */
    bool is_moving;  /* it has left another, and that one has yet to send an ACCEPT */
    bool is_settled; /* that ACCEPT has come in the calm, so it surely was in time */
    uint8_t vlrs;    /* a bit for each that the gateway can have taken for the subscriber's */
} mobiles[MOBILES_MAX];

void members_begin(void)
{
    for (size_t i = 0; i < COUNT_OF(mobiles); i++)
        mobiles[i] = (struct whereabouts){.vlr = NO_NODE};
}

static struct whereabouts *whereabouts_of(const struct entry *entry)
{
    return &mobiles[emulation_mobile(nodes.emulation, entry->imsi)];
}

void members_note_untracked(const struct entry *entry)
{
    *whereabouts_of(entry) = (struct whereabouts){.vlr = NO_NODE, .vlrs = UINT8_MAX};
}

static bool nri_names(const struct entry *update, node_id member)
{
    struct gsgw_bssap_message request = entry_decode(update);
    return layout.nri_bits && request.present & GSGW_IE_BIT(GSGW_IE_NRI_CONTAINER) &&
           request.nri >> (EMULATION_NRI_BITS - layout.nri_bits) == layout.nodes[member].nri;
}

static void note_update(struct entry *update, struct whereabouts *mobile, node_id vlr)
{
    mobile->is_moving |= mobile->vlr != NO_NODE && mobile->vlr != vlr;
    mobile->is_settled &= mobile->vlr == vlr;
    mobile->vlr = vlr;
    mobile->vlrs |= 1U << vlr;
    if (!book.wire->names[update->to].pool) {
        tally.rows[TALLY_BY_OWN_NUMBER] += layout.nodes[vlr].is_pooled;
        return;
    }
    if (nri_names(update, vlr)) {
        tally.rows[TALLY_BY_NRI]++;
        return;
    }
    update->may_move = !mobile->is_settled && (mobile->vlrs != 1U << vlr || grounds.removed[vlr]);
    update->must_move = mobile->is_moving && table_is_whole();
}

/* An answer goes to the member that asked, which need not hold the subscriber any more. */
static bool is_unasked(const struct entry *entry)
{
    uint8_t type = entry->bssap[0];
    return entry_is_detach(entry) || type == GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE ||
           type == GSGW_BSSAP_MS_ACTIVITY_INDICATION || type == GSGW_BSSAP_UPLINK_TUNNEL_REQUEST;
}

void members_note_passed(struct entry *entry, node_id target)
{
    if (!entry->imsi)
        return;
    struct whereabouts *mobile = whereabouts_of(entry);
    if (layout.nodes[entry->source].is_vlr) {
        mobile->vlrs |= 1U << entry->source;
        bool accepts =
            entry->bssap[0] == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT && entry->source == mobile->vlr;
        mobile->is_moving &= !accepts;
        mobile->is_settled |= accepts && grounds.is_calm;
    } else if (entry->bssap[0] == GSGW_BSSAP_LOCATION_UPDATE_REQUEST) {
        note_update(entry, mobile, target);
        if (!instance_serves(this_instance())) /* with own addresses, a standby may still relay */
            members_note_untracked(entry);
    } else if (is_unasked(entry) && table_is_whole() && mobile->vlr != NO_NODE &&
               mobile->vlr != target && entry_is_for(entry, mobile->vlr)) {
        entry_violation(entry, "goes to %s, though %s has the subscriber",
                        layout.nodes[target].name, layout.nodes[mobile->vlr].name);
    }
}
