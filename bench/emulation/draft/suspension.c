/* Suspend and Resume (clauses 6 and 7): a class B mobile leaves GPRS for the length of a call. */
#include "bench/emulation/draft/steps.h"

static void send_imsi(struct emulation *emulation, uint16_t node, gsgw_digits to, uint8_t type,
                      gsgw_digits imsi)
{
    draft_send(emulation, node, to, (struct gsgw_draft_message){.type = type, .imsi = imsi});
}

/* The VLR. While `suspended` is set, the association is not available. */

/* 6.2. A call during a resumption ends that, lest a repeated RESUME undo this SUSPEND. */
void draft_takes_page_response(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                               const struct air *air)
{
    bool is_awaited = procedure_find(emulation, mobile, node, EMULATED_PAGING);
    if (is_awaited)
        draft_renew_over_a(emulation, mobile, node);
    vlr_takes_page_response(emulation, mobile, node, air);
    struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    if (!is_awaited || !record || !record->class_b ||
        record->association != EMULATION_GS_ASSOCIATED)
        return;
    procedure_stop(emulation, mobile, node, EMULATED_RESUME, OUTCOME_ABANDONED);
    if (!procedure_stop(emulation, mobile, node, WAIT_CALL, OUTCOME_ABANDONED))
        send_imsi(emulation, node, emulation->numbers[record->sgsn], GSGW_DRAFT_SUSPEND,
                  mobile->imsi);
    record->suspended = true;
    procedure_start(emulation, mobile, (struct procedure){.kind = WAIT_CALL, .node = node});
}

/* 7.2: without a valid association, RESUME waits until there is one again. */
void draft_resume_if_owed(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    const struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    if (record && record->suspended && record->association == EMULATION_GS_ASSOCIATED &&
        !procedure_find(emulation, mobile, node, WAIT_CALL) &&
        !procedure_find(emulation, mobile, node, EMULATED_RESUME))
        procedure_start(
            emulation, mobile,
            (struct procedure){.kind = EMULATED_RESUME, .node = node, .peer = record->sgsn});
}

void draft_call_ends(struct emulation *emulation, struct mobile *mobile,
                     const struct procedure *procedure)
{
    draft_resume_if_owed(emulation, mobile, procedure->node);
}

void draft_resume_transmit(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *procedure)
{
    send_imsi(emulation, procedure->node, emulation->numbers[procedure->peer], GSGW_DRAFT_RESUME,
              mobile->imsi);
}

void draft_resume_expire(struct emulation *emulation, struct mobile *mobile,
                         const struct procedure *procedure)
{
    (void)mobile;
    report(emulation, procedure->node, "resume-unanswered");
}

void draft_takes_resume_ack(struct emulation *emulation, struct mobile *mobile,
                            struct gs_input *input, const struct gsgw_draft_message *message)
{
    (void)message;
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    if (procedure_stop(emulation, mobile, input->node, EMULATED_RESUME, OUTCOME_SUCCEEDED) &&
        record)
        record->suspended = false;
}

/* The SGSN. Nothing is sent to a suspended mobile, since gprs_reach refuses. */

/*
 * 6.3. The draft holds a suspension until RESUME, which a VLR sends only over an association. So
 * once that has gone we hear the mobile again; else nothing could ever bring it back.
 */
bool draft_discards_uplink(const struct sgsn_record *record)
{
    return record->suspended && record->association == EMULATION_GS_ASSOCIATED;
}

void draft_takes_suspend(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                         const struct gsgw_draft_message *message)
{
    (void)message;
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (sgsn_has_attached(record))
        record->suspended = true;
}

/* 7.3: acknowledged whether or not the mobile was suspended. */
void draft_takes_resume(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                        const struct gsgw_draft_message *message)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (record)
        record->suspended = false;
    send_imsi(emulation, input->node, input->from, GSGW_DRAFT_RESUME_ACK, message->imsi);
}
