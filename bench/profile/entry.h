/* The inside of the ledger: one message, and the liberties that the gateway may take with it. */
#pragma once

#include "bench/profile/ledger.h"

struct entry {
    struct entry *next; /* in its bucket, oldest first */
    gsgw_digits imsi;
    nanos sent_at;
    uint64_t seen;         /* a bit for each member, by rank, that has had it */
    uint64_t acknowledged; /* of a detach: likewise, each that has answered */
    uint32_t mobile;       /* its index, or UINT32_MAX */
    node_id
        holder; /* of an update or detach: the VLR that surely held the subscriber, or NO_NODE */
    uint8_t serial; /* of an update or its ACCEPT, as in struct holder */
    node_id source;
    name_id to;
    node_id overtaken_at; /* where a later message from the same node came first, or NO_NODE */
    bool lingers;
    bool merged; /* it is the one acknowledgement for several members */
    bool spent;  /* it lingers, but may not come again */
    uint8_t length;
    uint8_t octets[GSGW_SCCP_DATA_MAX];
};

enum update_stage {
    UPDATE_SENT,
    UPDATE_ARRIVED,
    UPDATE_COMPLETE, /* its ACCEPT has reached the SGSN */
};

struct holder {
    node_id asked, accepter; /* the last VLR to get an update, and to accept one; or NO_NODE */
    uint8_t serial, stage;   /* of the last update */
};

static inline uint8_t entry_type(const struct entry *entry)
{
    return entry->octets[0];
}

static inline struct entry **ledger_bucket(const struct ledger *ledger, gsgw_digits imsi)
{
    return &ledger->buckets[mix64(imsi) & ledger->bucket_mask];
}

static inline bool is_reset(uint8_t type)
{
    return type == GSGW_BSSAP_RESET_INDICATION || type == GSGW_BSSAP_RESET_ACK;
}

static inline bool is_detach(uint8_t type)
{
    return type == GSGW_BSSAP_IMSI_DETACH_INDICATION || type == GSGW_BSSAP_GPRS_DETACH_INDICATION;
}

static inline uint8_t acknowledgement_of(uint8_t detach)
{
    return detach == GSGW_BSSAP_IMSI_DETACH_INDICATION ? GSGW_BSSAP_IMSI_DETACH_ACK
                                                       : GSGW_BSSAP_GPRS_DETACH_ACK;
}

/* holders.c */

void holders_note_sent(struct ledger *ledger, struct entry *entry);
void holders_note_arrived(struct ledger *ledger, const struct entry *entry, node_id receiver);

/* The only member of the pool that may get it, or NO_NODE if the gateway may not know of one. */
node_id holders_owed_detach(const struct ledger *ledger, const struct entry *detach);

/* Whether the update may, or must, come as one that moves its subscriber; and how that looks. */
bool holders_may_move(const struct ledger *ledger, const struct entry *update, node_id receiver);
bool holders_must_move(const struct ledger *ledger, const struct entry *update, node_id receiver);
struct gsgw_octets holders_as_moved(const struct node_pool *pool, struct gsgw_octets update,
                                    uint8_t buffer[WIRE_BSSAP_SIZE]);

/* liberties.c */

/*
 * Whether a pool stands at either end, or a member that `node` knows as its pool. Their resets are
 * the gateway's own, not relayed ones.
 */
bool liberty_is_pooled(const struct wire *wire, node_id node, name_id other);

/* Whether the gateway may hold updates for a reset from `origin`: it reaches a VLR, or is spread.
 */
bool liberty_to_hold_for(const struct wire *wire, name_id origin);

bool liberty_to_withhold(const struct ledger *ledger, const struct entry *entry);
bool liberty_to_copy(const struct ledger *ledger, const struct entry *entry);
bool liberty_to_delay(const struct ledger *ledger, const struct entry *entry);

/* Whether the gateway may discard `earlier` now that `later`, for the same IMSI, has been sent. */
bool liberty_to_supersede(const struct ledger *ledger, const struct entry *earlier,
                          const struct entry *later);

/* Whether the delivery is the gateway's own answer to `entry`, or a reset of its own. */
bool liberty_to_answer(const struct ledger *ledger, const struct entry *entry,
                       const struct delivery *delivery);
bool liberty_to_reset(const struct ledger *ledger, const struct delivery *delivery);
