/*
 * Congestion control of one path (RFC 9260 7.2). Sizes are octets of chunks with their headers;
 * `packet` is as many as one packet carries (the RFC's PMDCS).
 */
#pragma once

#include "dataplane/base/util.h"

struct sctp_congestion {
    uint32_t window, threshold; /* cwnd and ssthresh */
    uint32_t partial_bytes_acked;
    bool one_packet; /* at a time, until something is acknowledged */
};

void sctp_congestion_start(struct sctp_congestion *congestion, uint32_t packet, bool ipv4);

/* Whether one more packet may leave, however full (6.1 B). */
static inline bool sctp_congestion_allows(const struct sctp_congestion *congestion, uint32_t flight)
{
    return flight == 0 || (flight < congestion->window && !congestion->one_packet);
}

/* `flight` is what was outstanding before `acknowledged` octets of it were. */
void sctp_congestion_acknowledged(struct sctp_congestion *congestion, uint32_t packet,
                                  uint32_t flight, uint32_t acknowledged, bool in_fast_recovery);

void sctp_congestion_lost(struct sctp_congestion *congestion, uint32_t packet);
void sctp_congestion_timed_out(struct sctp_congestion *congestion, uint32_t packet);

/* The peer dropped what its window had allowed, so that window cannot be trusted to pace us. */
void sctp_congestion_overran(struct sctp_congestion *congestion, uint32_t packet);

/* Nothing was sent for `periods` times the RTO. */
void sctp_congestion_idled(struct sctp_congestion *congestion, uint32_t packet, uint64_t periods);
