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

/* 7.2.5 */
void alert_expire(struct emulation *emulation, struct mobile *mobile,
                  const struct procedure *procedure)
{
    (void)mobile;
    report(emulation, procedure->node, "alert-unanswered");
}

/* 7.2.2 and 7.2.3 */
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

/* 7.3.1 and 7.3.2 */
void sgsn_takes_alert(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (!record) {
        gs_answer(emulation, input, GSGW_BSSAP_ALERT_REJECT, GSGW_GS_IMSI_UNKNOWN);
        return;
    }
    record->ngaf = true;
    record->ngaf_by_hlr = false;
    if (record->association == EMULATION_GS_NULL)
        record->vlr = peer_of(emulation, input->from);
    gs_answer(emulation, input, GSGW_BSSAP_ALERT_ACK, 0);
}

/* 7.3.3 and 13.2. Activity that has started another Gs procedure has cleared NGAF already. */
static void report_activity(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                            bool may_wait)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    if (LIKELY(!record || !record->ngaf))
        return;
    nanos delay = emulation->nodes[node].conduct.activity_delay;
    if (may_wait && delay && record->ngaf_by_hlr) {
        if (!procedure_find(emulation, mobile, node, WAIT_ACTIVITY_REPORT))
            procedure_start_until(emulation, mobile,
                                  (struct procedure){.kind = WAIT_ACTIVITY_REPORT, .node = node},
                                  emulation->now + delay);
        return;
    }
    record->ngaf = false;
    procedure_stop(emulation, mobile, node, WAIT_ACTIVITY_REPORT, OUTCOME_ABANDONED);
    if (record->vlr != NO_PEER)
        gs_indicate(emulation, mobile, GSGW_BSSAP_MS_ACTIVITY_INDICATION);
}

void alert_report_activity(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    report_activity(emulation, mobile, node, true);
}

/* An alert that has come meanwhile asks for later activity, and so is not answered from here. */
void alert_report_delayed(struct emulation *emulation, struct mobile *mobile,
                          const struct procedure *procedure)
{
    if (mobile->sgsn.ngaf_by_hlr)
        report_activity(emulation, mobile, procedure->node, false);
}

void emulation_hlr_reset(struct emulation *emulation)
{
    emulation->hlr_reset_epoch = ++emulation->epoch;
}
