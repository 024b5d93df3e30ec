#include "dataplane/sctp/paths.h"

#define IPV4_MTU_MIN 576
#define IPV6_MTU_MIN 1280
#define MTU_RESTORE_DELAY (600 * SECOND) /* RFC 8201 section 4 */

static void apply_mtu(struct sctp_path *path, uint32_t mtu)
{
    bool ipv4 = ip_is_v4(&path->flow.remote);
    path->mtu = max_u64(min_u64(mtu, path->interface_mtu), ipv4 ? IPV4_MTU_MIN : IPV6_MTU_MIN);
    path->packet_size = (path->mtu - (ipv4 ? 20 : 40)) & ~3;
}

static void choose_data_path(struct sctp_tcb *tcb)
{
    /* RFC 7829 3.2: with no active path, the one with the fewest errors carries the data. */
    uint32_t best = UINT32_MAX;
    for (uint8_t i = 0; i < tcb->path_count; i++) {
        const struct sctp_path *path = &tcb->paths[i];
        uint32_t rank = path->state == SCTP_PATH_ACTIVE ? 0 : 1U + path->errors;
        if (path->state != SCTP_PATH_UNCONFIRMED && rank < best) {
            best = rank;
            tcb->data_path = i;
        }
    }
    tcb->resend_path = tcb->data_path;
}

/* Fills in the local address. Returns the MTU, or 0 if there is no route. */
static uint16_t route(const struct sctp_association *association, struct sctp_flow *flow,
                      const struct sctp_flow *known)
{
    const struct sctp_host *host = &association->endpoint->host;
    if (!known || !ip_equal(&known->remote, &flow->remote))
        return host->route(host->context, &association->tcb.locals, flow);
    struct ip_list local = {{known->local}, 1};
    uint16_t mtu = host->route(host->context, &local, flow);
    *flow = *known;
    return mtu ? mtu : IPV6_MTU_MIN;
}

void sctp_paths_set_up(struct sctp_association *association, uint8_t addresses, uint8_t confirmed,
                       const struct sctp_flow *known)
{
    const struct plan_link *plan = association->plan;
    struct sctp_tcb *tcb = &association->tcb;
    tcb->peer_addresses = addresses;
    tcb->path_count = 0;
    for (size_t i = 0; i < plan->remote.count; i++) {
        struct sctp_flow flow = {.remote = plan->remote.at[i]};
        uint16_t mtu = addresses >> i & 1 ? route(association, &flow, known) : 0;
        if (!mtu)
            continue;
        struct sctp_path *path = &tcb->paths[tcb->path_count++];
        *path = (struct sctp_path){
            .flow = flow,
            .state = confirmed >> i & 1 ? SCTP_PATH_ACTIVE : SCTP_PATH_UNCONFIRMED,
            .rto = plan->sctp.rto_initial,
            .retransmit_at = NEVER,
            .heartbeat_at = NEVER,
            .restore_mtu_at = NEVER,
            .nonce = sctp_random(&association->endpoint->secret),
            .interface_mtu = min_u64(mtu, SCTP_MTU_MAX),
        };
        apply_mtu(path, mtu);
        sctp_congestion_start(&path->congestion, sctp_path_capacity(path), ip_is_v4(&flow.remote));
    }
    tcb->data_path = 0;
    choose_data_path(tcb);
    tcb->sack_path = tcb->control_path = tcb->data_path;
}

/* A peer that reaches another of our addresses shows a way that a failing path can try. */
static void follow_peer(struct sctp_association *association, struct sctp_path *path,
                        const struct sctp_flow *flow)
{
    if (ip_equal(&path->flow.local, &flow->local) ||
        !ip_list_has(&association->tcb.locals, &flow->local))
        return;
    struct sctp_flow routed = *flow;
    if (route(association, &routed, flow) < path->interface_mtu)
        return;
    path->flow = routed;
    /* 7.2.5.2: what was learned of the old route does not hold for the new one. */
    sctp_congestion_start(&path->congestion, sctp_path_capacity(path), ip_is_v4(&flow->remote));
}

uint8_t sctp_path_for_answer(struct sctp_association *association, const struct sctp_flow *flow)
{
    struct sctp_tcb *tcb = &association->tcb;
    uint8_t index = sctp_path_find(tcb, &flow->remote);
    if (UNLIKELY(index == SCTP_NO_PATH))
        return tcb->data_path;
    struct sctp_path *path = &tcb->paths[index];
    if (LIKELY(path->state == SCTP_PATH_ACTIVE))
        return index;
    if (path->errors)
        follow_peer(association, path, flow);
    bool better_exists = tcb->paths[tcb->data_path].state == SCTP_PATH_ACTIVE;
    return better_exists || path->state == SCTP_PATH_UNCONFIRMED ? tcb->data_path : index;
}

uint8_t sctp_path_alternate(const struct sctp_tcb *tcb, uint8_t index)
{
    for (uint8_t step = 1; step < tcb->path_count; step++) {
        uint8_t other = (index + step) % tcb->path_count;
        if (tcb->paths[other].state == SCTP_PATH_ACTIVE)
            return other;
    }
    return tcb->data_path;
}

void sctp_path_measure(struct sctp_path *path, const struct sctp_tuning *tuning, nanos round_trip)
{
    round_trip = max_u64(round_trip, 1);
    if (path->round_trip) {
        nanos error = max_u64(path->round_trip, round_trip) - min_u64(path->round_trip, round_trip);
        path->round_trip_variation = (3 * path->round_trip_variation + error) / 4;
        path->round_trip = (7 * path->round_trip + round_trip) / 8;
    } else {
        path->round_trip = round_trip;
        path->round_trip_variation = round_trip / 2;
    }
    nanos rto = path->round_trip + max_u64(4 * path->round_trip_variation, TIMER_TICK);
    path->rto = min_u64(max_u64(rto, tuning->rto_min), tuning->rto_max);
}

void sctp_path_back_off(struct sctp_path *path, const struct sctp_tuning *tuning)
{
    path->rto = min_u64(2 * path->rto, tuning->rto_max);
}

void sctp_path_strike(struct sctp_association *association, uint8_t index)
{
    const struct sctp_tuning *tuning = &association->plan->sctp;
    struct sctp_path *path = &association->tcb.paths[index];
    /* It counts on past the limit, so that inactive paths take turns (RFC 7829 section 4). */
    path->errors += path->errors < UINT16_MAX;
    bool inactive = path->errors > tuning->path_max_retransmits;
    if (path->state == SCTP_PATH_UNCONFIRMED ||
        (!inactive && path->errors <= tuning->potentially_failed_after))
        return;
    if (path->state == SCTP_PATH_ACTIVE) {
        sctp_count(association->endpoint, SCTP_PATH_FAILURES);
        if (!path->heartbeat_outstanding)
            sctp_start_timer(association, &path->heartbeat_at, 0);
    }
    path->state = inactive ? SCTP_PATH_INACTIVE : SCTP_PATH_POTENTIALLY_FAILED;
    choose_data_path(&association->tcb);
}

void sctp_path_answered(struct sctp_association *association, uint8_t index)
{
    struct sctp_path *path = &association->tcb.paths[index];
    path->errors = 0;
    if (LIKELY(path->state == SCTP_PATH_ACTIVE))
        return;
    path->state = SCTP_PATH_ACTIVE;
    choose_data_path(&association->tcb);
    sctp_want_flush(association);
}

void sctp_path_set_mtu(struct sctp_association *association, uint8_t index, uint32_t mtu)
{
    struct sctp_path *path = &association->tcb.paths[index];
    uint16_t before = path->mtu;
    apply_mtu(path, mtu);
    if (path->mtu < before) {
        sctp_count(association->endpoint, SCTP_MTU_REDUCTIONS);
        sctp_start_timer(association, &path->restore_mtu_at, MTU_RESTORE_DELAY);
    }
    sctp_paths_size_fragments(association);
}

void sctp_path_refit(const struct sctp_association *association, struct sctp_path *path)
{
    struct sctp_flow flow = path->flow;
    path->interface_mtu = min_u64(route(association, &flow, &path->flow), SCTP_MTU_MAX);
    apply_mtu(path, path->mtu);
}

void sctp_paths_size_fragments(struct sctp_association *association)
{
    struct sctp_tcb *tcb = &association->tcb;
    size_t size = min_u64(SCTP_FRAGMENT_MAX, tcb->peer_buffer & ~3U);
    for (size_t i = 0; i < tcb->path_count; i++)
        size = min_u64(size, sctp_path_capacity(&tcb->paths[i]) - SCTP_DATA_HEADER_SIZE);
    tcb->fragment_size = size;
}
