/* The inside of ledger.h: what is known of each message. */
#pragma once

#include "bench/profile/wire.h"
#include "tests/simulator/ledger.h"

/* Where it was last seen. */
enum stage {
    STAGE_SENT,
    STAGE_TAKEN,   /* a worker has read it */
    STAGE_WAITING, /* for a link, or for a reset */
    STAGE_QUEUED,  /* toward a node */
    STAGE_ENDED,   /* at the gateway, which has said why */
};

struct entry {
    gsgw_digits imsi;
    nanos seen_at;
    node_id source;
    name_id to;
    uint8_t way, stage;
    uint8_t holder;                     /* the instance, once it has been taken */
    uint8_t copies;                     /* queued, and neither arrived, retrieved nor in doubt */
    uint8_t arrivals;                   /* a bit for each node */
    bool unaccepted, in_doubt, crashed; /* each excuses it from arriving */
    bool dropped, withheld;             /* so the gateway has counted it */
    bool is_unordered;                  /* docs/pools.md lets later ones overtake it */
    bool abandoned;                     /* by its node, with the association that it was sent on */
    bool offered, orphaned;             /* in a handover; which nobody has taken yet */
    uint8_t length, bssap[GSGW_SCCP_DATA_MAX];
};

struct book {
    const struct wire *wire;
    uint32_t count;         /* the last serial number */
    uint64_t unnamed_drops; /* counted while state was restored, with no word of which messages */
    nanos last_reset;
};

extern struct book book;
extern struct entry entries[]; /* by serial number */

/* A violation that is about one message. */
_Noreturn void entry_violation(const struct entry *entry, const char *format, ...)
    PRINTF_LIKE(2, 3);

/* Whether either end of it speaks or is addressed as a pool. */
bool entry_is_pooled(const struct entry *entry);
bool entry_is_flooded(const struct entry *entry); /* it may go to each SGSN of a pool */

/* arrivals.c */
void arrivals_begin(void);
