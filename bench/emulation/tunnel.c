/* Tunnelling of non-GSM signalling (TS 29.018 clause 20). It has no answer and no timer. */
#include "bench/emulation/steps.h"

bool emulation_downlink_tunnel(struct emulation *emulation, uint32_t index,
                               const struct gsgw_tunnel *tunnel)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct vlr_record *record = vlr_record(emulation, mobile);
    if (record->association != EMULATION_GS_ASSOCIATED ||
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

void sgsn_takes_tunnel(struct emulation *emulation, struct mobile *mobile,
                       const struct gs_input *input)
{
    const struct emulation_conduct *conduct = &emulation->nodes[input->node].conduct;
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (conduct->no_tunnelling)
        gs_refuse(emulation, input, GSGW_GS_TOM_NOT_SUPPORTED);
    else if (conduct->no_ciphering && input->message.tunnel.ciphered)
        gs_refuse(emulation, input, GSGW_GS_CANNOT_CIPHER);
    else if (!record || record->association == EMULATION_GS_NULL)
        gs_refuse(emulation, input, GSGW_GS_WRONG_STATE);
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

void sgsn_takes_uplink_tunnel(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    struct sgsn_record *record = &mobile->sgsn;
    if (record->association != EMULATION_GS_ASSOCIATED ||
        emulation->nodes[node].conduct.no_tunnelling ||
        node_lacks(emulation, node, EMULATED_TUNNEL, 0)) {
        count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_FAILED);
        return;
    }
    struct gsgw_bssap_message request;
    gs_begin(&request, GSGW_BSSAP_UPLINK_TUNNEL_REQUEST, mobile->imsi,
             IE(SGSN_NUMBER) | IE(UPLINK_TUNNEL));
    request.sgsn_number = emulation->nodes[node].plan.number;
    request.tunnel = air->tunnel;
    record->ngaf = false;
    gs_send(emulation, node, emulation->numbers[record->vlr], &request);
}

void vlr_takes_tunnel(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    if (vlr_record_at(emulation, mobile, input->node))
        count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_SUCCEEDED);
    else
        gs_refuse(emulation, input, GSGW_GS_WRONG_STATE);
}
