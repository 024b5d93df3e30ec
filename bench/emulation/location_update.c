/* Location update for non-GPRS services, at the SGSN (TS 29.018 6.2). */
#include "bench/emulation/steps.h"

static void send_request(struct emulation *emulation, struct mobile *mobile,
                         const struct air *request)
{
    const struct sgsn_record *record = &mobile->sgsn;
    bool attach = request->type == AIR_ATTACH_REQUEST || request->detail == UPDATE_WITH_IMSI_ATTACH;
    struct gsgw_bssap_message message;
    gs_begin(&message, GSGW_BSSAP_LOCATION_UPDATE_REQUEST, mobile->imsi,
             IE(SGSN_NUMBER) | IE(UPDATE_TYPE) | IE(CGI) | IE(CLASSMARK1));
    message.sgsn_number = emulation->nodes[record->node].plan.number;
    message.update_type = attach ? GSGW_UPDATE_IMSI_ATTACH : GSGW_UPDATE_NORMAL;
    message.cgi = emulation->areas[record->area].cell;
    message.classmark1 = GSGW_CLASSMARK1_FROM_SGSN;
    if (request->old_lai != EMULATION_NONE) {
        message.present |= IE(LAI);
        message.lai = *lai_of(emulation, request->old_lai);
    }
    if (request->no_valid_tmsi) {
        message.present |= IE(TMSI_STATUS);
        message.tmsi_status = 0;
    }
    gs_send(emulation, record->node, emulation->numbers[record->vlr], &message);
}

/* 6.2.1. The request is never repeated. */
void location_update_start(struct emulation *emulation, struct mobile *mobile,
                           const struct air *request, struct procedure answer)
{
    struct sgsn_record *record = &mobile->sgsn;
    gs_detaches_abandon(emulation, mobile, record->node); /* a repeat would undo this update */
    answer.kind = EMULATED_LOCATION_UPDATE;
    answer.peer = peer_of(emulation, area_vlr(&emulation->areas[record->area], mobile->imsi));
    answer.detail = answer.peer == record->vlr && record->association == EMULATION_GS_ASSOCIATED
                        ? EMULATION_GS_ASSOCIATED
                        : EMULATION_GS_NULL; /* where a MOBILE-STATUS leads back to */
    record->vlr = answer.peer;
    record->association = EMULATION_GS_UPDATING;
    record->ngaf = false;
    procedure_start(emulation, mobile, answer);
    send_request(emulation, mobile, request);
}

/* GSM 04.08 4.7.5.2.3, case 2: the mobile is accepted for GPRS only. */
void location_update_fail(struct emulation *emulation, struct mobile *mobile,
                          const struct procedure *update, uint8_t cause)
{
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    struct procedure answer = *update;
    record->association = EMULATION_GS_NULL;
    record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
    record->vlr_unreliable = update->type == AIR_CELL_UPDATE; /* else the mobile tries again */
    answer.cause = cause;
    accept_send(emulation, mobile, answer);
}

void location_update_expire(struct emulation *emulation, struct mobile *mobile,
                            const struct procedure *procedure)
{
    location_update_fail(emulation, mobile, procedure, CAUSE_MSC_UNREACHABLE);
}

static bool accept_is_harmless(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    return (record && record->association == EMULATION_GS_ASSOCIATED) ||
           procedure_find(emulation, mobile, node, EMULATED_GPRS_DETACH) ||
           procedure_find(emulation, mobile, node, EMULATED_EXPLICIT_DETACH);
}

/* 16.11: an IMSI that is not the subscriber's own is skipped. */
static unsigned take_identity(struct mobile *mobile, const struct gsgw_bssap_message *accept)
{
    struct sgsn_record *record = &mobile->sgsn;
    const struct gsgw_mobile_identity *identity = &accept->mobile_identity;
    if (!HAS(accept, MOBILE_IDENTITY) || (!identity->is_tmsi && identity->imsi != mobile->imsi))
        return 0;
    record->has_tmsi = record->tmsi_unacknowledged = identity->is_tmsi;
    record->tmsi = identity->is_tmsi ? identity->tmsi : 0;
    return identity->is_tmsi ? ACCEPT_NEW_TMSI : ACCEPT_NO_TMSI;
}

void sgsn_takes_accept(struct emulation *emulation, struct mobile *mobile,
                       const struct gs_input *input)
{
    struct procedure *update =
        procedure_find(emulation, mobile, input->node, EMULATED_LOCATION_UPDATE);
    if (!update) {
        if (!accept_is_harmless(emulation, mobile, input->node))
            gs_refuse(emulation, input, GSGW_GS_WRONG_STATE);
        return;
    }
    /* 6.2.1: the answer to a request that has been replaced is ignored. */
    if (input->from != emulation->numbers[update->peer] ||
        !lai_equal(&input->message.lai, lai_of(emulation, update->area)))
        return;

    struct procedure answer = procedure_end(emulation, update, OUTCOME_SUCCEEDED);
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    record->association = EMULATION_GS_ASSOCIATED;
    record->vlr_unreliable = false;
    answer.flags |= ACCEPT_COMBINED | take_identity(mobile, &input->message);
    accept_send(emulation, mobile, answer);
}

/* Without its optional LAI, a VLR's reject of a replaced request passes for that of the new one. */
void sgsn_takes_reject(struct emulation *emulation, struct mobile *mobile,
                       const struct gs_input *input)
{
    const struct gsgw_bssap_message *reject = &input->message;
    struct procedure *update =
        procedure_find(emulation, mobile, input->node, EMULATED_LOCATION_UPDATE);
    if (!update || input->from != emulation->numbers[update->peer] ||
        (HAS(reject, LAI) && !lai_equal(&reject->lai, lai_of(emulation, update->area))))
        return;
    struct procedure ended = procedure_end(emulation, update, OUTCOME_FAILED);
    location_update_fail(emulation, mobile, &ended,
                         reject->reject_cause ? reject->reject_cause : CAUSE_PROTOCOL_ERROR);
}
