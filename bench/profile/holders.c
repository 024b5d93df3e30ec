/*
 * Which VLR holds each subscriber, by the updates that the nodes have seen. It decides where a
 * detach must go, and whether an update must have a non-broadcast Old LAI (TS 29.018 6.2.1.1).
 *
 * The gateway sees a message between its sending and its arrival. So its table is known only once
 * the last update has been accepted with nothing else in flight; until then it has some latitude.
 */
#include "bench/emulation/moved.h"
#include "bench/profile/entry.h"

static struct holder *holder_of(const struct ledger *ledger, const struct entry *entry)
{
    return entry->mobile < ledger->holder_count ? &ledger->holders[entry->mobile] : NULL;
}

void holders_note_sent(struct ledger *ledger, struct entry *entry)
{
    uint8_t type = entry_type(entry);
    struct holder *holder = holder_of(ledger, entry);
    if (!holder)
        return;
    if (type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST || is_detach(type)) {
        entry->holder = holder->stage == UPDATE_COMPLETE ? holder->accepter : NO_NODE;
        if (is_detach(type) && holder->stage == UPDATE_COMPLETE)
            return;
        holder->stage = UPDATE_SENT;
        entry->serial = ++holder->serial;
    } else if (type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT && holder->asked == entry->source) {
        holder->accepter = entry->source;
        entry->serial = holder->serial - (holder->stage != UPDATE_ARRIVED);
    } else if (type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT) {
        entry->serial = holder->serial - 1;
    }
}

void holders_note_arrived(struct ledger *ledger, const struct entry *entry, node_id receiver)
{
    uint8_t type = entry_type(entry);
    struct holder *holder = holder_of(ledger, entry);
    if (holder && type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST) {
        holder->asked = receiver;
        holder->stage = entry->serial == holder->serial ? UPDATE_ARRIVED : UPDATE_SENT;
    } else if (holder && type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT &&
               entry->serial == holder->serial && holder->stage == UPDATE_ARRIVED) {
        holder->stage = UPDATE_COMPLETE;
    }
}

static bool is_member(const struct ledger *ledger, node_id vlr, name_id pool)
{
    const struct wire *wire = ledger->wire;
    return vlr != NO_NODE && wire->names[pool].pool &&
           wire->topology->nodes[vlr].pool == wire->names[pool].pool - wire->topology->pools;
}

node_id holders_owed_detach(const struct ledger *ledger, const struct entry *detach)
{
    return !ledger->table_may_lack && is_member(ledger, detach->holder, detach->to) ? detach->holder
                                                                                    : NO_NODE;
}

bool holders_may_move(const struct ledger *ledger, const struct entry *update, node_id receiver)
{
    return ledger->wire->names[update->to].pool && update->holder != receiver;
}

bool holders_must_move(const struct ledger *ledger, const struct entry *update, node_id receiver)
{
    const struct holder *holder = holder_of(ledger, update);
    return holder && holder->accepter != receiver && !ledger->table_may_lack &&
           is_member(ledger, holder->accepter, update->to);
}

struct gsgw_octets holders_as_moved(const struct node_pool *pool, struct gsgw_octets update,
                                    uint8_t buffer[WIRE_BSSAP_SIZE])
{
    const struct optional_lai *lai = &pool->non_broadcast_lai;
    return (struct gsgw_octets){buffer, update_as_moved(update, lai->present ? &lai->value : NULL,
                                                        buffer, WIRE_BSSAP_SIZE)};
}
