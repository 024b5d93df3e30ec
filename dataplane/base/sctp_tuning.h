/* The SCTP parameters of one link (RFC 9260 section 16), for our own stack and the kernel's. */
#pragma once

#include "dataplane/base/util.h"

struct sctp_tuning {
    nanos rto_initial, rto_min, rto_max;
    nanos heartbeat_interval;
    nanos sack_delay;
    nanos cookie_life;
    uint16_t association_max_retransmits, path_max_retransmits, init_max_retransmits;
    uint16_t potentially_failed_after; /* RFC 7829: PFMR */
    uint16_t streams;                  /* asked for, in each direction */
    bool bundling; /* of several DATA chunks in a packet; the kernel's SCTP always does */
};

/*
 * Signalling cannot wait as the internet does (RFC 4166 section 3.2.1). RTO.Min still exceeds the
 * 200 ms for which a peer at its own defaults may delay a SACK.
 */
#define SCTP_TUNING_DEFAULTS                                 \
    ((struct sctp_tuning){.rto_initial = 500 * MILLISECOND,  \
                          .rto_min = 300 * MILLISECOND,      \
                          .rto_max = SECOND,                 \
                          .heartbeat_interval = SECOND,      \
                          .sack_delay = 20 * MILLISECOND,    \
                          .cookie_life = 60 * SECOND,        \
                          .association_max_retransmits = 10, \
                          .path_max_retransmits = 5,         \
                          .init_max_retransmits = 8,         \
                          .potentially_failed_after = 0,     \
                          .streams = 17,                     \
                          .bundling = true})

static inline bool sctp_tuning_equal(const struct sctp_tuning *a, const struct sctp_tuning *b)
{
    size_t unpadded = offsetof(struct sctp_tuning, bundling) + sizeof a->bundling;
    return memcmp(a, b, unpadded) == 0;
}
