/* Tunnelling of non-GSM signalling (TS 29.018 clause 20). It has no answer and no timer. */
#include "bench/emulation/steps.h"

#define PRIORITY_UNDEFINED 1 /* table 20.1: a priority with this bit has no LLC SAP */

/* 20.1: any state but Gs-NULL allows it. */
bool emulation_downlink_tunnel(struct emulation *emulation, uint32_t index,
                               const struct gsgw_tunnel *tunnel)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct vlr_record *record = vlr_record(emulation, mobile);
    if (record->association == EMULATION_GS_NULL ||
        node_lacks(emulation, record->node, EMULATED_TUNNEL, 0))
        return false;
    struct gsgw_bssap_message request;
    gs_begin(&request, GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST, mobile->imsi,
             IE(VLR_NUMBER) | IE(DOWNLINK_TUNNEL));
    request.vlr_number = emulation->nodes[record->node].plan.number;
    request.tunnel = *tunnel;
    count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_STARTED);
    gs_send(emulation, record->node, emulation->numbers[record->sgsn], &request);
    return true;
}

/* 20.2: the Gs cause if the SGSN cannot pass the payload to the mobile, and else 0. */
static uint8_t obstacle(const struct emulation_conduct *conduct, const struct sgsn_record *record,
                        const struct gsgw_tunnel *tunnel)
{
    if (conduct->no_tunnelling)
        return GSGW_GS_TOM_NOT_SUPPORTED;
    if (conduct->no_ciphering && tunnel->ciphered)
        return GSGW_GS_CANNOT_CIPHER;
    if (tunnel->priority & PRIORITY_UNDEFINED)
        return GSGW_GS_SEMANTICALLY_INCORRECT;
    if (!record)
        return GSGW_GS_IMSI_UNKNOWN;
    if (!sgsn_has_attached(record))
        return GSGW_GS_DETACHED_FOR_GPRS;
    return record->unreachable || record->suspended ? GSGW_GS_MS_UNREACHABLE : 0;
}

void sgsn_takes_tunnel(struct emulation *emulation, struct mobile *mobile,
                       const struct gs_input *input)
{
    uint8_t cause =
        obstacle(&emulation->nodes[input->node].conduct,
                 sgsn_record_at(emulation, mobile, input->node), &input->message.tunnel);
    if (cause)
        gs_refuse(emulation, input, cause);
    else
        air_send(emulation, mobile, input->node,
                 &(struct air){.type = AIR_DOWNLINK_TUNNEL, .tunnel = input->message.tunnel});
}

void mobile_takes_tunnel(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         const struct air *air)
{
    (void)mobile, (void)node, (void)air;
    count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_SUCCEEDED);
}

bool emulation_uplink_tunnel(struct emulation *emulation, uint32_t index,
                             const struct gsgw_tunnel *tunnel)
{
    struct mobile *mobile = &emulation->mobiles[index];
    if (!mobile_may_send(emulation, mobile))
        return false;
    count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_STARTED);
    air_send_up(emulation, mobile, (struct air){.type = AIR_UPLINK_TUNNEL, .tunnel = *tunnel});
    return air_settle(emulation);
}

/* 20.2: the SGSN needs no association, since the mobile's RAI leads to a VLR. */
void sgsn_takes_uplink_tunnel(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    struct sgsn_record *record = &mobile->sgsn;
    if (emulation->nodes[node].conduct.no_tunnelling ||
        node_lacks(emulation, node, EMULATED_TUNNEL, 0)) {
        count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_FAILED);
        return;
    }
    struct gsgw_bssap_message request;
    gs_begin(&request, GSGW_BSSAP_UPLINK_TUNNEL_REQUEST, mobile->imsi,
             IE(SGSN_NUMBER) | IE(UPLINK_TUNNEL));
    request.sgsn_number = emulation->nodes[node].plan.number;
    request.tunnel = air->tunnel;
    request.tunnel.priority &= ~PRIORITY_UNDEFINED; /* it follows from the LLC SAP */
    record->ngaf = false;
    peer_id vlr =
        record->association == EMULATION_GS_NULL ? select_vlr(emulation, mobile) : record->vlr;
    gs_send(emulation, node, emulation->numbers[vlr], &request);
}

void vlr_takes_tunnel(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    (void)mobile, (void)input;
    count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_SUCCEEDED);
}
