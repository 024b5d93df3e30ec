/* The inside of the ledger: one message, and the liberties that the gateway may take with it. */
#pragma once

#include "bench/profile/ledger.h"

struct entry {
    struct entry *next; /* in its bucket, oldest first */
    gsgw_digits imsi;
    nanos sent_at;
    uint64_t seen; /* a bit for each member, by rank, that has had it */
    node_id source;
    name_id to;
    node_id overtaken_at; /* where a later message from the same node came first, or NO_NODE */
    bool lingers;
    bool spent; /* it lingers, but may not come again */
    uint8_t length;
    uint8_t octets[GSGW_SCCP_DATA_MAX];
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

/* Whether a pool stands at either end. Its resets are the gateway's own, not relayed ones. */
bool liberty_is_pooled(const struct wire *wire, node_id node, name_id other);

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
