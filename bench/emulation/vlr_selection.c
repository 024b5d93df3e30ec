/* Which VLR an SGSN registers a mobile with, and when it moves one (TS 29.018 6.2.1.1, 6.2.1.2). */
#include "bench/emulation/state.h"

/* 6.2.1.1: the VLR follows from the RAI alone, or, where several serve it, by TS 23.236. */
gsgw_digits area_vlr(const struct emulation_area *area, gsgw_digits imsi)
{
    if (area->vlr_count == 1)
        return area->vlrs[0];
    unsigned v = gsgw_imsi_hash(imsi);
    return area->vlrs[area->vlr_by_hash ? area->vlr_by_hash[v]
                                        : v * area->vlr_count / EMULATION_HASH_VALUES];
}

bool area_has_vlr(const struct emulation_area *area, gsgw_digits number)
{
    for (size_t i = 0; i < area->vlr_count; i++)
        if (area->vlrs[i] == number)
            return true;
    return false;
}

bool vlr_serves(const struct emulation *emulation, uint16_t node, uint16_t area)
{
    const struct emulation_node *plan = &emulation->nodes[node].plan;
    return area_has_vlr(&emulation->areas[area], plan->number) ||
           area_has_vlr(&emulation->areas[area], plan->alias);
}

bool emulation_mark_vlr(struct emulation *emulation, uint16_t sgsn, gsgw_digits vlr,
                        enum emulation_vlr_service service)
{
    for (size_t i = 0; i < emulation->area_count; i++) {
        if (emulation->areas[i].sgsn == sgsn && area_has_vlr(&emulation->areas[i], vlr)) {
            emulation->nodes[sgsn].peers[peer_of(emulation, vlr)].service = service;
            return true;
        }
    }
    return false;
}

/* What the SGSN does about the mobiles of this VLR. EMULATION_RECOVER_NEVER: it goes on using it.
 */
static enum emulation_recovery recovery_from(const struct node_state *sgsn, peer_id vlr)
{
    switch (sgsn->peers[vlr].service) {
    case EMULATION_VLR_OFFLOADED:
        return sgsn->conduct.offloaded_vlr;
    case EMULATION_VLR_FAILED:
        return sgsn->conduct.failed_vlr;
    default:
        return EMULATION_RECOVER_NEVER;
    }
}

static bool is_usable(const struct node_state *sgsn, peer_id vlr)
{
    return recovery_from(sgsn, vlr) == EMULATION_RECOVER_NEVER;
}

/* The area's VLR for this IMSI. If the SGSN avoids that one, the next that it does not avoid. */
peer_id select_vlr(struct emulation *emulation, const struct mobile *mobile)
{
    const struct node_state *sgsn = &emulation->nodes[mobile->sgsn.node];
    const struct emulation_area *area = &emulation->areas[mobile->sgsn.area];
    peer_id usual = peer_of(emulation, area_vlr(area, mobile->imsi));
    if (LIKELY(is_usable(sgsn, usual)))
        return usual;
    for (size_t i = 0, first = gsgw_imsi_hash(mobile->imsi); i < area->vlr_count; i++) {
        peer_id other = peer_of(emulation, area->vlrs[(first + i) % area->vlr_count]);
        if (is_usable(sgsn, other))
            return other;
    }
    return usual;
}

/* A mobile leaves an offloaded or failed VLR only if its area has another to go to. */
enum emulation_recovery vlr_change_due(struct emulation *emulation, const struct mobile *mobile)
{
    const struct sgsn_record *record = &mobile->sgsn;
    const struct node_state *sgsn = &emulation->nodes[record->node];
    if (record->association != EMULATION_GS_ASSOCIATED || is_usable(sgsn, record->vlr) ||
        !is_usable(sgsn, select_vlr(emulation, mobile)))
        return EMULATION_RECOVER_NEVER;
    return recovery_from(sgsn, record->vlr);
}
