#include "dataplane/sctp/congestion.h"

/* The L of 7.2.1. RFC 3465 allows 2, which makes up for peers that acknowledge several packets. */
#define SLOW_START_PACKETS 2

void sctp_congestion_start(struct sctp_congestion *congestion, uint32_t packet, bool ipv4)
{
    *congestion = (struct sctp_congestion){
        .window = min_u64(4 * packet, max_u64(2 * packet, ipv4 ? 4404 : 4344)),
        .threshold = UINT32_MAX,
    };
}

void sctp_congestion_acknowledged(struct sctp_congestion *congestion, uint32_t packet,
                                  uint32_t flight, uint32_t acknowledged, bool in_fast_recovery)
{
    bool fully_used = flight >= congestion->window || congestion->one_packet;
    congestion->one_packet = false;
    if (in_fast_recovery)
        return;
    if (congestion->window <= congestion->threshold) {
        if (fully_used)
            congestion->window += min_u64(acknowledged, SLOW_START_PACKETS * packet);
        return;
    }
    congestion->partial_bytes_acked += acknowledged;
    if (congestion->partial_bytes_acked >= congestion->window && fully_used) {
        congestion->partial_bytes_acked -= congestion->window;
        congestion->window += packet;
    }
    congestion->partial_bytes_acked =
        acknowledged >= flight ? 0 : min_u64(congestion->partial_bytes_acked, congestion->window);
}

static uint32_t halved(const struct sctp_congestion *congestion, uint32_t packet)
{
    return max_u64(congestion->window / 2, 4 * packet);
}

void sctp_congestion_lost(struct sctp_congestion *congestion, uint32_t packet)
{
    congestion->threshold = halved(congestion, packet);
    congestion->window = congestion->threshold;
    congestion->partial_bytes_acked = 0;
}

void sctp_congestion_timed_out(struct sctp_congestion *congestion, uint32_t packet)
{
    congestion->threshold = halved(congestion, packet);
    sctp_congestion_overran(congestion, packet);
}

void sctp_congestion_overran(struct sctp_congestion *congestion, uint32_t packet)
{
    /* The path itself lost nothing, so the threshold stays. */
    congestion->window = packet;
    congestion->partial_bytes_acked = 0;
    congestion->one_packet = true;
}

void sctp_congestion_idled(struct sctp_congestion *congestion, uint32_t packet, uint64_t periods)
{
    /* Slow start may then regain the window that the path is known to carry. */
    congestion->threshold = max_u64(congestion->threshold, congestion->window);
    for (; periods && congestion->window > 4 * packet; periods--)
        congestion->window = halved(congestion, packet);
}
