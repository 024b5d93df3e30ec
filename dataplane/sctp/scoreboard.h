/* What acknowledgements and timeouts do to the chunks of a send queue (RFC 9260 6.2.1, 7.2.4). */
#pragma once

#include "dataplane/sctp/send_queue.h"

/* What one acknowledgement changed. Starts zeroed. Sets of paths have a bit for each. */
struct sctp_score {
    uint32_t acknowledged[IP_LIST_MAX]; /* octets that were in flight, by path */
    uint32_t highest[IP_LIST_MAX];      /* the last of them in a gap block, as its offset */
    uint8_t earliest_acknowledged;      /* paths whose earliest chunk in flight was among them */
    uint8_t lossy;                      /* paths on which a chunk was found lost */
    uint32_t newly_lost, reneged;       /* chunks */
    uint32_t reach;                     /* the highest offset in any gap block */
    bool malformed;
};

/* Frees the `chunks` oldest chunks, which must have been sent. */
void sctp_score_cumulative(struct sctp_send_queue *queue, struct pool *blocks, uint32_t chunks,
                           struct sctp_score *score);

/* Applies all the gap blocks of a SACK. What they leave out is no longer acknowledged. */
void sctp_score_gaps(struct sctp_send_queue *queue, struct reader gaps, struct sctp_score *score);

/*
 * Counts a miss for each chunk that one sent later on the same path has just overtaken or, with
 * `all_reported`, for each that the gap blocks leave out. The third marks it as lost.
 */
void sctp_score_misses(struct sctp_send_queue *queue, bool all_reported, struct sctp_score *score);

/* Marks as lost all that is in flight on these paths. */
void sctp_score_timeout(struct sctp_send_queue *queue, uint8_t paths);
