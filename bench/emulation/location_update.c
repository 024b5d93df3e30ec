/* Location update for non-GPRS services, at the SGSN (TS 29.018 6.2). */
#include "bench/emulation/moved.h"
#include "bench/emulation/steps.h"

/* The 1997 draft has no more of 6.2.1 than the early wording has. */
bool initiates_early(const struct emulation *emulation, uint16_t node)
{
    return emulation->nodes[node].conduct.initiation == EMULATION_INITIATION_EARLY ||
           !speaks_ts29018(emulation, node);
}

/*
 * 6.2.1.1. Among several VLRs, the new one may hold a stale record. An NRI container shows it that
 * the mobile has been elsewhere; failing that, an Old LAI that belongs to no VLR does.
 */
static void add_origin(struct emulation *emulation, const struct sgsn_record *record,
                       const struct air *request, bool changes_vlr,
                       struct gsgw_bssap_message *message)
{
    uint16_t old_area = request->old_lai;
    if (!initiates_early(emulation, record->node)) {
        if (request->has_nri) {
            message->present |= IE(NRI_CONTAINER);
            message->nri = nri_container_of(request->tmsi);
        } else if (changes_vlr && emulation->areas[record->area].vlr_count > 1) {
            message->present |= IE(LAI);
            message->lai = (struct gsgw_lai){message->cgi.lai.plmn, NON_BROADCAST_LAC};
            return;
        }
        if (old_area == EMULATION_NONE ||
            emulation->nodes[record->node].conduct.old_lai == EMULATION_OLD_LAI_FROM_RAI)
            old_area = request->area;
    }
    if (old_area != EMULATION_NONE) {
        message->present |= IE(LAI);
        message->lai = *lai_of(emulation, old_area);
    }
}

/* 6.2.1.1 and 17.1.11. */
static void send_request(struct emulation *emulation, struct mobile *mobile,
                         const struct air *request, bool changes_vlr)
{
    struct sgsn_record *record = &mobile->sgsn;
    const struct node_state *sgsn = &emulation->nodes[record->node];
    bool attach = request->type == AIR_ATTACH_REQUEST ||
                  (request->detail == UPDATE_WITH_IMSI_ATTACH &&
                   sgsn->conduct.initiation != EMULATION_INITIATION_EARLY);
    struct gsgw_bssap_message message;
    gs_begin(&message, GSGW_BSSAP_LOCATION_UPDATE_REQUEST, mobile->imsi,
             IE(SGSN_NUMBER) | IE(UPDATE_TYPE) | IE(CGI) | IE(CLASSMARK1));
    message.sgsn_number = sgsn->plan.number;
    message.update_type = attach ? GSGW_UPDATE_IMSI_ATTACH : GSGW_UPDATE_NORMAL;
    message.cgi = emulation->areas[record->area].cell;
    message.classmark1 = GSGW_CLASSMARK1_FROM_SGSN;
    add_origin(emulation, record, request, changes_vlr, &message);
    if (request->no_valid_tmsi) {
        message.present |= IE(TMSI_STATUS);
        message.tmsi_status = 0;
    }
    if (sgsn->conduct.sends_imeisv) { /* such an SGSN learns it when it authenticates the mobile */
        message.present |= IE(IMEISV);
        message.imeisv = imeisv_of(emulation, mobile);
        record->has_imeisv = true;
    }
    gs_send(emulation, record->node, emulation->numbers[record->vlr], &message);
}

/* 6.2: the cause for the mobile if it is to be registered with no VLR, and else 0. */
static uint8_t exemption(const struct emulation *emulation, const struct mobile *mobile,
                         const struct air *request)
{
    if (mobile->packet_only)
        return CAUSE_UNKNOWN_IN_HLR;
    return request->sms_only && mobile->sms_in_sgsn &&
                   emulation->nodes[mobile->sgsn.node].conduct.provides_sms
               ? CAUSE_SMS_VIA_GPRS
               : 0;
}

/* 6.2.1.1. The request is never repeated. */
void location_update_start(struct emulation *emulation, struct mobile *mobile,
                           const struct air *request, struct procedure answer)
{
    struct sgsn_record *record = &mobile->sgsn;
    uint8_t cause = exemption(emulation, mobile, request);
    if (cause) {
        location_update_fail(emulation, mobile, &answer, cause);
        return;
    }
    gs_detaches_abandon(emulation, mobile, record->node); /* a repeat would undo this update */
    answer.kind = EMULATED_LOCATION_UPDATE;
    answer.peer = select_vlr(emulation, mobile);
    answer.detail = answer.peer == record->vlr && record->association == EMULATION_GS_ASSOCIATED
                        ? EMULATION_GS_ASSOCIATED
                        : EMULATION_GS_NULL; /* where a MOBILE-STATUS leads back to */
    bool changes_vlr = record->vlr != NO_PEER && record->vlr != answer.peer;
    record->vlr = answer.peer;
    record->association = EMULATION_GS_UPDATING;
    record->ngaf = false; /* 7.3.3 */
    procedure_start(emulation, mobile, answer);
    send_request(emulation, mobile, request, changes_vlr);
}

/* 6.2.3, 6.2.4 and GSM 04.08 4.7.5.2.3, case 2: the mobile is accepted for GPRS only. */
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

/* 6.2.4: whether an accept without T6-1 is ignored, rather than refused. */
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
    /* 6.2.1.1: the answer to a request that has been replaced is ignored. */
    if (input->from != emulation->numbers[update->peer] ||
        !lai_equal(&input->message.lai, lai_of(emulation, update->area)))
        return;

    struct procedure answer = procedure_end(emulation, update, OUTCOME_SUCCEEDED);
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    record->association = EMULATION_GS_ASSOCIATED;
    record->vlr_unreliable = record->emm_waiting = false; /* 6.2.2 */
    answer.flags |= ACCEPT_COMBINED | take_identity(mobile, &input->message);
    accept_send(emulation, mobile, answer);
}

/* 6.2.3. A reject that lacks the LAI of 6.3.2 is taken for that of the newest request. */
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
