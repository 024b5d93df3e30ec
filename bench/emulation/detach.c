/* Detach from GPRS and from non-GPRS services, explicit and implicit (TS 29.018 8 to 10). */
#include "bench/emulation/steps.h"

/* The SGSN. A procedure's `detail` tells whether the mobile awaits its DETACH ACCEPT. */

static uint8_t cause_of(uint8_t kind, uint8_t type)
{
    if (kind == EMULATED_GPRS_DETACH)
        return GSGW_GS_DETACHED_FOR_GPRS;
    return type == GSGW_IMSI_DETACH_IMPLICIT ? GSGW_GS_IMPLICITLY_DETACHED
                                             : GSGW_GS_DETACHED_FOR_NON_GPRS;
}

/* 8.1, 9.1 and 10.1: a detach aborts the mobile's other procedures on Gs. */
static void abort_at_sgsn(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct procedure *asking = procedure_find(emulation, mobile, node, EMULATED_IDENTIFICATION);
    if (asking && asking->peer != NO_PEER)
        procedure_end(emulation, asking, OUTCOME_ABANDONED);
    procedure_stop(emulation, mobile, node, EMULATED_LOCATION_UPDATE, OUTCOME_ABANDONED);
}

/* False if there is no association to end. One whose VLR has reset still counts (11.3.1). */
bool gs_detach(struct emulation *emulation, struct mobile *mobile, uint8_t kind, uint8_t type,
               bool mobile_waits)
{
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    const struct emulation_dialect *dialect = dialect_of(emulation, record->node);
    if (UNLIKELY(dialect->detach))
        return dialect->detach(emulation, mobile, kind, type, mobile_waits);
    bool associated = record->association != EMULATION_GS_NULL;
    uint8_t before = (record->association == EMULATION_GS_ASSOCIATED ? DETACH_WAS_ASSOCIATED : 0) |
                     (record->ngaf ? DETACH_HAD_NGAF : 0) |
                     (record->vlr_unreliable ? DETACH_VLR_WAS_UNRELIABLE : 0);
    if (associated || record->vlr_unreliable)
        record->detach_cause = cause_of(kind, type);
    record->vlr_unreliable = false;
    if (!associated)
        return false;
    abort_at_sgsn(emulation, mobile, record->node);
    record->association = EMULATION_GS_NULL;
    record->ngaf = false;
    procedure_start(emulation, mobile,
                    (struct procedure){.kind = kind,
                                       .node = record->node,
                                       .peer = record->vlr,
                                       .type = type,
                                       .area = record->area,
                                       .detail = mobile_waits,
                                       .flags = before});
    return true;
}

void gs_detaches_abandon(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    for (unsigned kind = EMULATED_GPRS_DETACH; kind <= EMULATED_IMPLICIT_DETACH; kind++)
        procedure_stop(emulation, mobile, node, kind, OUTCOME_ABANDONED);
}

void detach_transmit(struct emulation *emulation, struct mobile *mobile,
                     const struct procedure *procedure)
{
    const uint64_t common = IE(SGSN_NUMBER) | IE(CGI);
    struct gsgw_bssap_message message;
    if (procedure->kind == EMULATED_GPRS_DETACH)
        gs_begin(&message, GSGW_BSSAP_GPRS_DETACH_INDICATION, mobile->imsi,
                 common | IE(GPRS_DETACH_TYPE));
    else
        gs_begin(&message, GSGW_BSSAP_IMSI_DETACH_INDICATION, mobile->imsi,
                 common | IE(IMSI_DETACH_TYPE));
    if (procedure->kind == EMULATED_IMPLICIT_DETACH) {
        message.present |= IE(LOCATION_AGE);
        message.location_age = location_age(emulation, mobile);
    }
    message.gprs_detach_type = message.imsi_detach_type = procedure->type;
    message.sgsn_number = emulation->nodes[procedure->node].plan.number;
    message.cgi = emulation->areas[procedure->area].cell;
    gs_send(emulation, procedure->node, emulation->numbers[procedure->peer], &message);
}

void detach_release_mobile(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *procedure)
{
    if (procedure->detail)
        air_send(emulation, mobile, procedure->node,
                 &(struct air){.type = AIR_MOBILE_DETACH_ACCEPT});
}

void detach_expire(struct emulation *emulation, struct mobile *mobile,
                   const struct procedure *procedure)
{
    report(emulation, procedure->node, "detach-unanswered");
    detach_release_mobile(emulation, mobile, procedure);
}

/* Detaches are repeated, so a surplus acknowledgement is no fault. */
void sgsn_takes_detach_ack(struct emulation *emulation, struct mobile *mobile,
                           const struct gs_input *input)
{
    bool from_gprs = input->message.type == GSGW_BSSAP_GPRS_DETACH_ACK;
    struct procedure *detach =
        procedure_find(emulation, mobile, input->node,
                       from_gprs ? EMULATED_GPRS_DETACH : EMULATED_EXPLICIT_DETACH);
    if (!detach && !from_gprs)
        detach = procedure_find(emulation, mobile, input->node, EMULATED_IMPLICIT_DETACH);
    if (!detach)
        return;
    struct procedure ended = procedure_end(emulation, detach, OUTCOME_SUCCEEDED);
    detach_release_mobile(emulation, mobile, &ended);
}

/* A detach from GPRS ends the PDP contexts, and aborts every other procedure. */
void sgsn_deregister(struct emulation *emulation, struct mobile *mobile, enum gmm_state state)
{
    procedures_abandon(emulation, mobile, mobile->sgsn.node);
    sessions_end_at_sgsn(emulation, mobile);
    mobile->sgsn.state = state;
}

void sgsn_takes_mobile_detach(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    enum emulation_detach type = detach_type_from_mobile(air->detail);
    bool waits = !(air->detail & DETACH_POWER_OFF), held = false;
    if (sgsn_record_at(emulation, mobile, node)) {
        if (type != EMULATION_DETACH_IMSI)
            sgsn_deregister(emulation, mobile, GMM_DEREGISTERED);
        if (type == EMULATION_DETACH_GPRS)
            gs_detach(emulation, mobile, EMULATED_GPRS_DETACH, GSGW_GPRS_DETACH_BY_MS, false);
        else
            held = gs_detach(emulation, mobile, EMULATED_EXPLICIT_DETACH,
                             type == EMULATION_DETACH_IMSI ? GSGW_IMSI_DETACH_EXPLICIT
                                                           : GSGW_IMSI_DETACH_COMBINED,
                             waits);
    }
    if (!held && waits)
        air_send(emulation, mobile, node, &(struct air){.type = AIR_MOBILE_DETACH_ACCEPT});
}

/* The VLR: 8.3, 9.3 and 10.3. These name no particular SGSN, so it obeys a detach from any. */

/* 8.3: an implicit detach timer that already runs is left alone. */
static void mark_gprs_detached(struct emulation *emulation, struct mobile *mobile)
{
    struct vlr_record *record = &mobile->vlr;
    if (vlr_marked_detached(record))
        return;
    record->detach_cause = GSGW_GS_DETACHED_FOR_GPRS;
    if (!procedure_find(emulation, mobile, record->node, WAIT_VLR_IMPLICIT))
        vlr_await_contact(emulation, mobile, record->node);
}

static void mark_detached(struct emulation *emulation, struct mobile *mobile,
                          const struct gsgw_bssap_message *detach)
{
    struct vlr_record *record = &mobile->vlr;
    if (detach->type == GSGW_BSSAP_GPRS_DETACH_INDICATION) {
        mark_gprs_detached(emulation, mobile);
    } else if (detach->imsi_detach_type == GSGW_IMSI_DETACH_EXPLICIT) {
        record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
    } else if (detach->imsi_detach_type == GSGW_IMSI_DETACH_COMBINED) {
        record->detach_cause = GSGW_GS_DETACHED_FOR_BOTH;
    } else if (record->association != EMULATION_GS_NULL) {
        if (record->connected) /* 10.3: the MSC can hear the mobile, so it stays attached */
            mark_gprs_detached(emulation, mobile);
        else
            record->detach_cause = GSGW_GS_IMPLICITLY_DETACHED;
    }
    record->association = EMULATION_GS_NULL;
}

/* 6.3.4 iii: a pending update is never answered. */
void vlr_obey_detach(struct emulation *emulation, struct mobile *mobile,
                     const struct gs_input *input)
{
    procedure_stop(emulation, mobile, input->node, EMULATED_VLR_UPDATE, OUTCOME_ABANDONED);
    procedure_stop(emulation, mobile, input->node, EMULATED_TMSI_REALLOCATION, OUTCOME_ABANDONED);
    procedure_stop(emulation, mobile, input->node, EMULATED_MS_INFORMATION, OUTCOME_ABANDONED);
    if (vlr_record_at(emulation, mobile, input->node))
        mark_detached(emulation, mobile, &input->message);
}

void vlr_takes_detach(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    bool from_gprs = input->message.type == GSGW_BSSAP_GPRS_DETACH_INDICATION;
    vlr_obey_detach(emulation, mobile, input);
    procedure_stop(emulation, mobile, input->node, EMULATED_ALERT, OUTCOME_ABANDONED);
    procedure_stop(emulation, mobile, input->node, WAIT_MS_INFORMATION, OUTCOME_ABANDONED);
    paging_leave_gs(emulation, mobile, input->node, OUTCOME_ABANDONED);
    gs_answer(emulation, input, from_gprs ? GSGW_BSSAP_GPRS_DETACH_ACK : GSGW_BSSAP_IMSI_DETACH_ACK,
              0);
}
