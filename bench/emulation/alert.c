/* Non-GPRS alert (TS 29.018 clause 7) and HLR failure (clause 13). */
#include "bench/emulation/steps.h"

bool emulation_alert(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct vlr_record *record = vlr_record(emulation, mobile);
    if (record->sgsn == NO_PEER || node_lacks(emulation, record->node, EMULATED_ALERT, 0) ||
        procedure_find(emulation, mobile, record->node, EMULATED_ALERT))
        return false;
    procedure_start(
        emulation, mobile,
        (struct procedure){.kind = EMULATED_ALERT, .node = record->node, .peer = record->sgsn});
    return true;
}

void alert_transmit(struct emulation *emulation, struct mobile *mobile,
                    const struct procedure *procedure)
{
    struct gsgw_bssap_message request;
    gs_begin(&request, GSGW_BSSAP_ALERT_REQUEST, mobile->imsi, 0);
    gs_send(emulation, procedure->node, emulation->numbers[procedure->peer], &request);
}

void vlr_takes_alert_answer(struct emulation *emulation, struct mobile *mobile,
                            const struct gs_input *input)
{
    bool rejected = input->message.type == GSGW_BSSAP_ALERT_REJECT;
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    procedure_stop(emulation, mobile, input->node, EMULATED_ALERT,
                   rejected ? OUTCOME_FAILED : OUTCOME_SUCCEEDED);
    if (!rejected || !record || emulation->numbers[record->sgsn] != input->from)
        return;
    record->association = EMULATION_GS_NULL;
    if (!vlr_marked_detached(record))
        record->detach_cause = input->message.gs_cause;
}

void sgsn_takes_alert(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (!record) {
        gs_answer(emulation, input, GSGW_BSSAP_ALERT_REJECT, GSGW_GS_IMSI_UNKNOWN);
        return;
    }
    record->ngaf = true;
    if (record->association == EMULATION_GS_NULL)
        record->vlr = peer_of(emulation, input->from);
    gs_answer(emulation, input, GSGW_BSSAP_ALERT_ACK, 0);
}

/* Activity that has started another Gs procedure has cleared NGAF already. */
void alert_report_activity(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    if (LIKELY(!record || !record->ngaf))
        return;
    record->ngaf = false;
    if (record->vlr != NO_PEER)
        gs_indicate(emulation, mobile, GSGW_BSSAP_MS_ACTIVITY_INDICATION);
}

void emulation_hlr_reset(struct emulation *emulation)
{
    emulation->hlr_reset_epoch = ++emulation->epoch;
}
