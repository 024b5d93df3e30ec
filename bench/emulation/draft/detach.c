/*
 * GPRS and IMSI detach indication (clauses 9 and 10). Unlike TS 29.018, the SGSN keeps the
 * association until the VLR has acknowledged. The draft's bracketed paragraphs are followed.
 */
#include "bench/emulation/draft/steps.h"

/* The SGSN. A procedure's `type` is the draft's, and `detail` tells whether the mobile waits. */

static void delete_association(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    if (record)
        record->association = EMULATION_GS_NULL;
}

void draft_detach_transmit(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *procedure)
{
    bool from_gprs = procedure->kind != EMULATED_EXPLICIT_DETACH;
    draft_send(emulation, procedure->node, emulation->numbers[procedure->peer],
               (struct gsgw_draft_message){
                   .type = from_gprs ? GSGW_DRAFT_GPRS_DETACH : GSGW_DRAFT_IMSI_DETACH,
                   .present = from_gprs ? DRAFT_IE(GPRS_DETACH_TYPE)
                                        : DRAFT_IE(IMSI_DETACH_TYPE) | DRAFT_IE(CLASSMARK1),
                   .imsi = mobile->imsi,
                   .gprs_detach_type = procedure->type,
                   .imsi_detach_type = procedure->type,
                   .classmark1 = GSGW_CLASSMARK1_FROM_SGSN,
               });
}

/* 9.2 and 10.2. Only a combined detach at switch-off, and an implicit one, await nothing. */
static bool choose_type(struct procedure *detach, uint8_t type)
{
    if (detach->kind == EMULATED_IMPLICIT_DETACH) {
        detach->type = GSGW_DRAFT_DETACH_IMPLICIT;
        return false;
    }
    if (detach->kind == EMULATED_GPRS_DETACH) {
        detach->type =
            type == GSGW_GPRS_DETACH_BY_MS ? GSGW_DRAFT_DETACH_BY_MS : GSGW_DRAFT_DETACH_BY_NETWORK;
        return true;
    }
    bool awaits = type != GSGW_IMSI_DETACH_COMBINED || detach->detail;
    detach->type = awaits ? GSGW_DRAFT_DETACH_ACKNOWLEDGED : GSGW_DRAFT_DETACH_UNACKNOWLEDGED;
    return awaits;
}

/* Takes the arguments of gs_detach. True if an acknowledgement is awaited. */
bool draft_detach(struct emulation *emulation, struct mobile *mobile, uint8_t kind, uint8_t type,
                  bool mobile_waits)
{
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    record->vlr_unreliable = false;
    if (record->association == EMULATION_GS_NULL)
        return false;
    gs_detaches_abandon(emulation, mobile, record->node);
    procedure_stop(emulation, mobile, record->node, EMULATED_LOCATION_UPDATE, OUTCOME_ABANDONED);
    struct procedure detach = {
        .kind = kind, .node = record->node, .peer = record->vlr, .detail = mobile_waits};
    if (choose_type(&detach, type)) {
        if (record->association == EMULATION_GS_UPDATING) /* it never came about */
            record->association = EMULATION_GS_NULL;
        procedure_start(emulation, mobile, detach);
        return true;
    }
    count_outcome(emulation, kind, OUTCOME_STARTED);
    count_outcome(emulation, kind, OUTCOME_SUCCEEDED);
    draft_detach_transmit(emulation, mobile, &detach);
    record->association = EMULATION_GS_NULL;
    return false;
}

void draft_takes_mobile_detach(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                               const struct air *air)
{
    enum emulation_detach type = detach_type_from_mobile(air->detail);
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    bool waits = !(air->detail & DETACH_POWER_OFF), held = false;
    if (type == EMULATION_DETACH_IMSI) {
        if (record) /* 10.2: without an association it is discarded */
            draft_detach(emulation, mobile, EMULATED_EXPLICIT_DETACH, GSGW_IMSI_DETACH_EXPLICIT,
                         waits);
        return;
    }
    if (record) {
        sgsn_deregister(emulation, mobile, GMM_DEREGISTERED);
        held = type == EMULATION_DETACH_GPRS
                   ? draft_detach(emulation, mobile, EMULATED_GPRS_DETACH, GSGW_GPRS_DETACH_BY_MS,
                                  waits)
                   : draft_detach(emulation, mobile, EMULATED_EXPLICIT_DETACH,
                                  GSGW_IMSI_DETACH_COMBINED, waits);
    }
    if (waits && !held)
        air_send(emulation, mobile, node, &(struct air){.type = AIR_MOBILE_DETACH_ACCEPT});
}

void draft_takes_detach_ack(struct emulation *emulation, struct mobile *mobile,
                            struct gs_input *input, const struct gsgw_draft_message *message)
{
    bool from_gprs = message->type == GSGW_DRAFT_GPRS_DETACH_ACK;
    uint8_t kind = from_gprs ? EMULATED_GPRS_DETACH : EMULATED_EXPLICIT_DETACH;
    if (procedure_find(emulation, mobile, input->node, kind))
        delete_association(emulation, mobile, input->node);
    input->message.type = from_gprs ? GSGW_BSSAP_GPRS_DETACH_ACK : GSGW_BSSAP_IMSI_DETACH_ACK;
    sgsn_takes_detach_ack(emulation, mobile, input);
}

/* 9.2 leaves the repeats for further study. After ours, the SGSN lets go. */
void draft_gprs_detach_expire(struct emulation *emulation, struct mobile *mobile,
                              const struct procedure *procedure)
{
    delete_association(emulation, mobile, procedure->node);
    detach_expire(emulation, mobile, procedure);
}

/* 10.2: the association stays, and the mobile is told that the VLR is not responding. */
void draft_imsi_detach_expire(struct emulation *emulation, struct mobile *mobile,
                              const struct procedure *procedure)
{
    if (procedure->detail)
        air_send(emulation, mobile, procedure->node,
                 &(struct air){.type = AIR_MOBILE_DETACH_REJECT, .cause = CAUSE_MSC_UNREACHABLE});
}

/* The VLR */

/* 9.3. Without an association, the VLR's own periodic timer watches over the mobile again. */
void draft_takes_gprs_detach(struct emulation *emulation, struct mobile *mobile,
                             struct gs_input *input, const struct gsgw_draft_message *message)
{
    input->message.type = GSGW_BSSAP_GPRS_DETACH_INDICATION;
    vlr_obey_detach(emulation, mobile, input);
    if (message->gprs_detach_type != GSGW_DRAFT_DETACH_IMPLICIT)
        draft_send(emulation, input->node, input->from,
                   (struct gsgw_draft_message){GSGW_DRAFT_GPRS_DETACH_ACK,
                                               DRAFT_IE(GPRS_DETACH_TYPE), .imsi = message->imsi,
                                               .gprs_detach_type = message->gprs_detach_type});
}

/* 10.3. A mobile that is unknown or detached already is acknowledged all the same. */
void draft_takes_imsi_detach(struct emulation *emulation, struct mobile *mobile,
                             struct gs_input *input, const struct gsgw_draft_message *message)
{
    input->message.type = GSGW_BSSAP_IMSI_DETACH_INDICATION;
    input->message.imsi_detach_type = GSGW_IMSI_DETACH_EXPLICIT;
    vlr_obey_detach(emulation, mobile, input);
    if (message->imsi_detach_type == GSGW_DRAFT_DETACH_ACKNOWLEDGED)
        draft_send(emulation, input->node, input->from,
                   (struct gsgw_draft_message){GSGW_DRAFT_IMSI_DETACH_ACK,
                                               DRAFT_IE(IMSI_DETACH_TYPE), .imsi = message->imsi,
                                               .imsi_detach_type = message->imsi_detach_type});
}
