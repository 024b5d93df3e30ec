/*
 * An attach or a routing area update at the SGSN (GSM 04.08 4.7.5), and which of them start a
 * location update (TS 29.018 6.2.1.1).
 */
#include "bench/emulation/steps.h"

/*
 * 6.2.1.1, while T6-1 runs. A request for the same LAI waits for the VLR's answer, and this returns
 * true. One for another LAI replaces the outstanding one, whichever VLR that went to.
 */
static bool waits_for_vlr(struct emulation *emulation, struct mobile *mobile, bool combined,
                          struct procedure *answer)
{
    struct procedure *outstanding =
        procedure_find(emulation, mobile, answer->node, EMULATED_LOCATION_UPDATE);
    if (!outstanding)
        return false;
    if (combined && outstanding->type != AIR_CELL_UPDATE &&
        same_location_area(emulation, outstanding->area, answer->area)) {
        outstanding->area = sgsn_record(emulation, mobile)->area = answer->area;
        return true;
    }
    answer->flags |= procedure_end(emulation, outstanding, OUTCOME_ABANDONED).flags;
    return false;
}

static struct procedure answer_to(const struct mobile *mobile, uint16_t node, const struct air *air)
{
    return (struct procedure){
        .node = node,
        .type = air->type == AIR_ATTACH_REQUEST ? AIR_ATTACH_ACCEPT : AIR_UPDATE_ACCEPT,
        .old_ptmsi = air->ptmsi,
        .area = mobile->handset.area,
    };
}

/*
 * 4.2.3: a request for GPRS alone ends the association, and the VLR is not told. The 1997 draft has
 * no such rule, so its SGSN reports an IMSI detach.
 */
static void accept_gprs_only(struct emulation *emulation, struct mobile *mobile,
                             struct procedure answer)
{
    struct sgsn_record *record = &mobile->sgsn;
    if (!speaks_ts29018(emulation, answer.node)) {
        gs_detach(emulation, mobile, EMULATED_EXPLICIT_DETACH, GSGW_IMSI_DETACH_EXPLICIT, false);
    } else {
        record->association = EMULATION_GS_NULL;
        record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
        record->vlr_unreliable = false;
    }
    accept_send(emulation, mobile, answer);
}

void sgsn_takes_attach(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                       const struct air *air)
{
    bool combined = air->detail != EMULATION_ATTACH_GPRS;
    struct procedure answer = answer_to(mobile, node, air);
    if (waits_for_vlr(emulation, mobile, combined, &answer))
        return;
    struct sgsn_record *record = sgsn_register(emulation, mobile, node);
    procedure_stop(emulation, mobile, node, EMULATED_GPRS_PAGING, OUTCOME_SUCCEEDED);
    procedures_abandon(emulation, mobile, node);
    if (air->detail != EMULATION_ATTACH_IMSI)
        sessions_end_at_sgsn(emulation, mobile);
    record->state = GMM_REGISTERED;
    record->area = answer.area;
    record->ptmsi = air->ptmsi;
    answer.flags |= ACCEPT_NEW_PTMSI;
    if (combined)
        location_update_start(emulation, mobile, air, answer);
    else
        accept_gprs_only(emulation, mobile, answer);
}

/* 4.7.5.1.6 b, and then whether any SGSN has the mobile's context. 0 if all is well. */
static uint8_t reject_cause(struct emulation *emulation, struct mobile *mobile,
                            const struct air *air)
{
    const struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (air->area == EMULATION_NONE)
        return CAUSE_MANDATORY_IE;
    if (air->unknown_ie)
        return CAUSE_UNKNOWN_IE;
    if (air->signature && !air->ptmsi)
        return CAUSE_CONDITIONAL_IE;
    if (air->detail >= UPDATE_RESERVED)
        return CAUSE_PROTOCOL_ERROR;
    if (record->known && !sgsn_has_attached(record))
        return CAUSE_IMPLICITLY_DETACHED;
    if (!record->known || !ptmsi_is_valid(emulation, mobile, air->ptmsi) ||
        (air->signature && air->signature != signature_of(air->ptmsi)))
        return CAUSE_IDENTITY_UNKNOWN;
    return 0;
}

/* The context comes from the old SGSN, with its PDP contexts and so their numbers (9.4.15.4). */
static void take_over(struct emulation *emulation, struct mobile *mobile, struct procedure *answer)
{
    uint8_t ie[NPDU_IE_MAX];
    sgsn_transfer_context(emulation, mobile);
    struct sgsn_record *record = sgsn_register(emulation, mobile, answer->node);
    record->state = GMM_REGISTERED;
    record->ptmsi = answer->old_ptmsi;
    if (mobile->extras && sessions_list_numbers(&mobile->extras->at_sgsn, ie))
        answer->flags |= ACCEPT_NPDU_NUMBERS;
}

/* 8.2.1: the VLR is told first, if the mobile had asked to keep an association at this SGSN. */
static void reject_update(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                          const struct air *air, uint8_t cause)
{
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    if (record && record->association != EMULATION_GS_NULL && speaks_ts29018(emulation, node) &&
        air->detail != UPDATE_ROUTING_AREA && air->detail < UPDATE_RESERVED)
        gs_detach(emulation, mobile, EMULATED_GPRS_DETACH, GSGW_GPRS_DETACH_NOT_ALLOWED, false);
    air_send(emulation, mobile, node, &(struct air){.type = AIR_UPDATE_REJECT, .cause = cause});
}

/* How the SGSN has the mobile register again, if it has reason to (6.2, 6.2.1.2, 11.3.1). */
static enum emulation_recovery recovery_due(struct emulation *emulation,
                                            const struct mobile *mobile)
{
    const struct sgsn_record *record = &mobile->sgsn;
    if (record->emm_waiting)
        return EMULATION_RECOVER_BY_DETACH;
    enum emulation_recovery change = vlr_change_due(emulation, mobile);
    return change == EMULATION_RECOVER_NEVER && record->vlr_unreliable
               ? emulation->nodes[record->node].conduct.unreliable_vlr
               : change;
}

/* 6.2.1.1: whether a combined update that finds its association standing still goes to the VLR. */
static bool concerns_vlr(struct emulation *emulation, const struct mobile *mobile,
                         const struct air *air)
{
    return air->detail == UPDATE_WITH_IMSI_ATTACH ||
           (air->emm_combined && !initiates_early(emulation, mobile->sgsn.node)) ||
           recovery_due(emulation, mobile) != EMULATION_RECOVER_NEVER;
}

/* 6.1: a periodic update stays off Gs, unless a recovery is due. */
static void take_periodic(struct emulation *emulation, struct mobile *mobile, const struct air *air,
                          struct procedure answer)
{
    const struct sgsn_record *record = &mobile->sgsn;
    enum emulation_recovery recovery = recovery_due(emulation, mobile);
    if (recovery == EMULATION_RECOVER_BY_UPDATE) {
        location_update_start(emulation, mobile, air, answer);
        return;
    }
    if (record->association == EMULATION_GS_ASSOCIATED)
        answer.flags |= ACCEPT_COMBINED;
    accept_send(emulation, mobile, answer);
    if (recovery == EMULATION_RECOVER_BY_DETACH)
        network_detach_start(emulation, mobile, answer.node, EMULATION_IMSI_DETACH, 0);
}

void sgsn_takes_update(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                       const struct air *air)
{
    uint8_t cause = reject_cause(emulation, mobile, air);
    if (cause) {
        reject_update(emulation, mobile, node, air, cause);
        return;
    }
    struct sgsn_record *record = &mobile->sgsn;
    struct procedure answer = answer_to(mobile, node, air);
    if (waits_for_vlr(emulation, mobile, air->detail != UPDATE_ROUTING_AREA, &answer))
        return;
    if (record->node != node)
        take_over(emulation, mobile, &answer);
    accept_abort(emulation, mobile, node);

    bool is_current = record->association == EMULATION_GS_ASSOCIATED &&
                      same_location_area(emulation, record->area, answer.area);
    if (record->area != answer.area)
        answer.flags |= ACCEPT_NEW_PTMSI;
    record->area = answer.area;
    if (air->detail == UPDATE_PERIODIC) {
        take_periodic(emulation, mobile, air, answer);
    } else if (air->detail == UPDATE_ROUTING_AREA) {
        accept_gprs_only(emulation, mobile, answer);
    } else if (is_current && !concerns_vlr(emulation, mobile, air)) {
        answer.flags |= ACCEPT_COMBINED;
        accept_send(emulation, mobile, answer);
    } else {
        location_update_start(emulation, mobile, air, answer);
    }
}
