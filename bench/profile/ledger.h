/*
 * Accounts for each message between emulated nodes. It does no I/O and reads no clock.
 *
 * A message is *awaited* until it arrives, and lost if it never does. Where docs/pools.md lets the
 * gateway withhold it or copy it, it *lingers* instead: it may still arrive, once at each node.
 */
#pragma once

#include "bench/load/faults.h"
#include "bench/load/histogram.h"
#include "bench/profile/wire.h"
#include "dataplane/base/pool.h"

/* The caller may clear it. */
struct crossings {
    uint64_t by_type[256]; /* messages that arrived and were right, each once */
    struct histogram latency;
};

struct ledger {
    const struct wire *wire;
    bool *known; /* by name: all its members are emulated here, so both ends can be seen */
    struct pool entries;
    struct entry **buckets, **lingering;
    size_t bucket_mask, linger_mask, linger_next;
    struct holder *holders; /* by mobile */
    uint32_t holder_count;

    /* Grounds for more of the gateway's liberties. The ledger notices resets by itself. */
    bool disturbed;  /* updates may have been held for a reset, or a member is slow or away */
    nanos *reset_at; /* by name: when a node last reset, or a pool did for all its members; or 0 */
    bool table_may_lack; /* the gateway's table has no room for all the mobiles */
    name_id absent;      /* has a member whose links are going down, or NO_NAME */

    size_t awaited;
    node_id last_sender; /* of the last message that arrived as a node had sent it */
    struct crossings crossed;
    uint64_t originated; /* by the gateway: resets, and its answers for a pool */
    uint64_t copies;     /* of a page, alert or detach, to further members of a pool */
    uint64_t withheld;   /* complete after ledger_close */
    uint64_t unchecked;  /* to or from real equipment */
    struct faults faults;
};

/* `played` is by node, or NULL for all. Destroy it whatever this returns. */
bool ledger_init(struct ledger *ledger, const struct wire *wire, const bool *played, size_t window,
                 uint32_t mobiles);
void ledger_destroy(struct ledger *ledger);

/* `mobile` is the index of `imsi`, or beyond the last if it has none. False without memory. */
bool ledger_sent(struct ledger *ledger, node_id source, name_id to, gsgw_digits imsi,
                 uint32_t mobile, struct gsgw_octets bssap, nanos at);

/* Counts it as right or as a fault. False if the receiver should not get it. */
bool ledger_arrived(struct ledger *ledger, const struct delivery *delivery, nanos now);

void ledger_unreadable(struct ledger *ledger, link_id link, struct gsgw_octets m3ua);

bool ledger_awaits(const struct ledger *ledger, gsgw_digits imsi);

/* Counts what is still awaited as lost. */
void ledger_close(struct ledger *ledger);

uint64_t crossings_total(const struct crossings *crossings);
