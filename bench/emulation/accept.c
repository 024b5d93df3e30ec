/*
 * The SGSN's accept and its COMPLETE under T3350 (GSM 04.08 4.7.5.1.3, 4.7.5.2.3), and the time in
 * which two P-TMSIs are valid because no COMPLETE came (4.7.5.1.6).
 */
#include "bench/emulation/steps.h"

#define NEEDS_COMPLETE (ACCEPT_NEW_PTMSI | ACCEPT_NEW_TMSI | ACCEPT_NPDU_NUMBERS)

void accept_transmit(struct emulation *emulation, struct mobile *mobile,
                     const struct procedure *procedure)
{
    struct sgsn_record *record = &mobile->sgsn;
    const nanos *timers = emulation->settings.timers;
    struct air accept = {
        .type = procedure->type,
        .detail = procedure->flags & ACCEPT_COMBINED ? RESULT_COMBINED : RESULT_GPRS_ONLY,
        .cause = procedure->cause,
        .area = record->area,
        .tmsi = record->tmsi,
    };
    if (procedure->type != AIR_REALLOCATION_COMMAND) { /* 9.4.15 */
        accept.timers.periodic = timers[EMULATION_T3312]
                                     ? gprs_timer_encode(timers[EMULATION_T3312])
                                     : GPRS_TIMER_DEACTIVATED;
        accept.timers.ready = gprs_timer_encode(timers[EMULATION_T3314]);
        record->standby = emulation->nodes[procedure->node].conduct.forces_standby;
        accept.timers.force_to_standby = record->standby;
    }
    if (procedure->flags & ACCEPT_NEW_PTMSI) {
        accept.ptmsi = record->ptmsi;
        accept.signature = signature_of(record->ptmsi);
    }
    if (procedure->flags & (ACCEPT_NEW_TMSI | ACCEPT_NO_TMSI))
        accept.identity = procedure->flags & ACCEPT_NEW_TMSI ? AIR_TMSI : AIR_IMSI;
    if (procedure->flags & ACCEPT_NPDU_NUMBERS && mobile->extras)
        accept.npdu_length = sessions_list_numbers(&mobile->extras->at_sgsn, accept.npdu);
    air_send(emulation, mobile, procedure->node, &accept);
}

void accept_send(struct emulation *emulation, struct mobile *mobile, struct procedure accept)
{
    struct sgsn_record *record = &mobile->sgsn;
    if (accept.type == AIR_CELL_UPDATE) /* the mobile awaits nothing */
        return;
    if (!(accept.flags & NEEDS_COMPLETE)) {
        accept_transmit(emulation, mobile, &accept);
        return;
    }
    accept_abort(emulation, mobile, accept.node);
    if (accept.flags & ACCEPT_NEW_PTMSI) {
        procedure_stop(emulation, mobile, accept.node, WAIT_RECOVERY, OUTCOME_ABANDONED);
        record->ptmsi = new_ptmsi(emulation);
    }
    record->state = GMM_COMMON_PROCEDURE;
    accept.kind = EMULATED_PTMSI_REALLOCATION;
    procedure_start(emulation, mobile, accept);
}

/* 4.7.5.1.6 c, on the fifth expiry; and a. */
void accept_expire(struct emulation *emulation, struct mobile *mobile,
                   const struct procedure *procedure)
{
    mobile->sgsn.state = GMM_REGISTERED;
    if (procedure->flags & ACCEPT_NEW_PTMSI)
        procedure_start(emulation, mobile,
                        (struct procedure){.kind = WAIT_RECOVERY,
                                           .node = procedure->node,
                                           .old_ptmsi = procedure->old_ptmsi});
}

void accept_abort(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct procedure *accept = procedure_find(emulation, mobile, node, EMULATED_PTMSI_REALLOCATION);
    if (!accept)
        return;
    struct procedure ended = procedure_end(emulation, accept, OUTCOME_ABANDONED);
    accept_expire(emulation, mobile, &ended);
}

bool emulation_lower_layer_failure(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (record->state != GMM_COMMON_PROCEDURE)
        return false;
    accept_abort(emulation, mobile, record->node);
    return true;
}

/* 9.4.16.1: a list in the accept must be answered with one. */
void sgsn_takes_complete(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         const struct air *air)
{
    struct npdu_numbers numbers;
    struct procedure *accept = procedure_find(emulation, mobile, node, EMULATED_PTMSI_REALLOCATION);
    if (!accept)
        return;
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    unsigned flags = procedure_end(emulation, accept, OUTCOME_SUCCEEDED).flags;
    record->state = GMM_REGISTERED;
    if (flags & ACCEPT_NPDU_NUMBERS && !npdu_decode(air->npdu, air->npdu_length, &numbers))
        report(emulation, node, "no-n-pdu-numbers");
    if (!(flags & ACCEPT_NEW_TMSI))
        return;
    record->tmsi_unacknowledged = false;
    if (record->association == EMULATION_GS_ASSOCIATED)
        gs_indicate(emulation, mobile, GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE);
}

bool ptmsi_is_valid(struct emulation *emulation, struct mobile *mobile, uint32_t ptmsi)
{
    if (ptmsi == mobile->sgsn.ptmsi)
        return true;
    const struct procedure *doubt =
        procedure_find(emulation, mobile, mobile->sgsn.node, WAIT_RECOVERY);
    const struct procedure *accept =
        procedure_find(emulation, mobile, mobile->sgsn.node, EMULATED_PTMSI_REALLOCATION);
    return (doubt && doubt->old_ptmsi == ptmsi) || (accept && accept->old_ptmsi == ptmsi);
}

/* 4.7.5.1.6 a: the new P-TMSI ends the doubt; the old one calls for identification. */
void ptmsi_used(struct emulation *emulation, struct mobile *mobile, uint16_t node, uint32_t ptmsi)
{
    struct procedure *doubt = procedure_find(emulation, mobile, node, WAIT_RECOVERY);
    if (!doubt)
        return;
    if (ptmsi == mobile->sgsn.ptmsi)
        procedure_end(emulation, doubt, OUTCOME_SUCCEEDED);
    else if (!procedure_find(emulation, mobile, node, EMULATED_IDENTIFICATION))
        identification_start(emulation, mobile, node, IDENTITY_IMSI, 0, NO_PEER);
}

/* Not while an accept awaits its COMPLETE, which shows the P-TMSI in use again. */
void ptmsi_reallocate(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    const struct procedure *doubt = procedure_find(emulation, mobile, node, WAIT_RECOVERY);
    if (doubt && mobile->sgsn.state == GMM_REGISTERED)
        accept_send(emulation, mobile,
                    (struct procedure){.node = node,
                                       .type = AIR_REALLOCATION_COMMAND,
                                       .old_ptmsi = doubt->old_ptmsi,
                                       .flags = ACCEPT_NEW_PTMSI});
}
