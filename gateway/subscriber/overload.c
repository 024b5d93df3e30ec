/* Shielding a node from more than it can take. Updates go first; pages, detaches and resets last.
 */
#include "gateway/subscriber/partitions.h"

#define BURST (250 * MILLISECOND) /* of the rate may come at once */
#define SLOW_START_FLOOR 0.1

/* Congestion levels. What is not shed by level is lost only when the queue is full. */
#define SHEDS_UPDATES 2
#define SHEDS_LESSER 3

/* The hash spreads subscribers evenly, so each worker has an equal part of a rate to itself. */
bool pace_allows(const struct partitions *partitions, nanos *paced_until, double rate)
{
    if (*paced_until > partitions->now + BURST)
        return false;
    nanos cost = (nanos)((double)SECOND * partitions->topology->workers / rate);
    *paced_until = max_u64(*paced_until, partitions->now) + cost;
    return true;
}

static double rate_now(const struct partitions *partitions, node_id vlr)
{
    const struct overload *overload = &partitions->topology->nodes[vlr].overload;
    nanos from = partitions->view->services[vlr].serves_from;
    if (!from || partitions->now >= from + overload->slow_start)
        return overload->update_rate;
    double progress = partitions->now > from
                          ? (double)(partitions->now - from) / (double)overload->slow_start
                          : 0;
    return overload->update_rate * (SLOW_START_FLOOR + (1 - SLOW_START_FLOOR) * progress);
}

enum drop_reason overload_judge_update(struct partitions *partitions, node_id vlr)
{
    if (UNLIKELY(partitions->view->nodes[vlr].congestion >= SHEDS_UPDATES))
        return DROP_CONGESTION;
    if (partitions->topology->nodes[vlr].overload.update_rate &&
        !pace_allows(partitions, &partitions->gates[vlr].paced_until, rate_now(partitions, vlr)))
        return DROP_OVERLOAD;
    return DROP_REASON_COUNT;
}

bool overload_sheds(const struct partitions *partitions, const struct message *message)
{
    if (LIKELY(partitions->view->nodes[message->target].congestion < SHEDS_LESSER))
        return false;
    switch (message->gs_type) {
    case GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST:
    case GSGW_BSSAP_UPLINK_TUNNEL_REQUEST:
    case GSGW_BSSAP_MS_INFORMATION_REQUEST:
    case GSGW_BSSAP_MS_INFORMATION_RESPONSE:
    case GSGW_BSSAP_MM_INFORMATION_REQUEST:
    case GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE:
    case GSGW_BSSAP_MOBILE_STATUS:
        return true;
    default:
        return false;
    }
}
