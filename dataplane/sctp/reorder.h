/* The TSNs received beyond a gap, with their chunks. It exists only while there is a gap. */
#pragma once

#include "dataplane/base/cursor.h"
#include "dataplane/sctp/held.h"

/* How far a TSN may be ahead of the cumulative one, in either direction of an association. */
#define SCTP_TSN_SPAN 16384

struct sctp_reorder {
    uint32_t count, highest;
    uint64_t present[SCTP_TSN_SPAN / 64];
    struct sctp_held *chunks[SCTP_TSN_SPAN]; /* set only where present; NULL if passed on already */
};

void sctp_reorder_start(struct sctp_reorder *reorder);

/* Here and below, `tsn` is within the span. */
static inline bool sctp_reorder_has(const struct sctp_reorder *reorder, uint32_t tsn)
{
    return reorder->present[tsn % SCTP_TSN_SPAN / 64] >> tsn % 64 & 1;
}

void sctp_reorder_put(struct sctp_reorder *reorder, uint32_t tsn, struct sctp_held *chunk);
struct sctp_held *sctp_reorder_take(struct sctp_reorder *reorder, uint32_t tsn);

/* Writes as many gap blocks as fit, lowest first, and returns their number. */
uint16_t sctp_reorder_write_gaps(const struct sctp_reorder *reorder, uint32_t cumulative_tsn,
                                 struct writer *sack);
