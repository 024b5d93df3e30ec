/* Updates and detaches over A. They end the association at the VLR, and the SGSN is not told. */
#include "bench/emulation/steps.h"

/* The radio network follows the TMSI to the VLR that it names, and else takes one of the area. */
static uint16_t msc_of_cell(const struct emulation *emulation, const struct mobile *mobile)
{
    uint16_t area = mobile->handset.area;
    if (mobile->vlr.node != EMULATION_NONE && vlr_serves(emulation, mobile->vlr.node, area))
        return mobile->vlr.node;
    gsgw_digits number = area_vlr(&emulation->areas[area], mobile->imsi);
    for (size_t node = 0; node < emulation->node_count; node++)
        if (node_is_called(emulation, node, number))
            return node;
    return EMULATION_NONE;
}

/* False if the MSC is not emulated, or cannot hear it. */
bool circuit_send(struct emulation *emulation, struct mobile *mobile, enum air_type type)
{
    if (!handset_has_radio(&mobile->handset))
        return false;
    uint16_t msc = msc_of_cell(emulation, mobile);
    if (msc != EMULATION_NONE)
        air_send(emulation, mobile, msc, &(struct air){.type = type});
    return msc != EMULATION_NONE;
}

bool emulation_circuit_update(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    return handset_seeks_circuit(&mobile->handset) &&
           circuit_send(emulation, mobile, AIR_CIRCUIT_UPDATE) && air_settle(emulation);
}

/* Without an association, the SGSN no longer watches over the mobile for the VLR. */
void vlr_await_contact(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    procedure_stop(emulation, mobile, node, WAIT_VLR_IMPLICIT, OUTCOME_ABANDONED);
    procedure_start(emulation, mobile, (struct procedure){.kind = WAIT_VLR_IMPLICIT, .node = node});
}

/* A mobile that is still there makes its periodic update over A just in time. */
void vlr_implicit_expire(struct emulation *emulation, struct mobile *mobile,
                         const struct procedure *procedure)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, procedure->node);
    if (!record || record->association != EMULATION_GS_NULL || vlr_marked_detached(record))
        return;
    if (!mobile->handset.imsi_attached || !circuit_send(emulation, mobile, AIR_CIRCUIT_UPDATE))
        record->detach_cause = GSGW_GS_IMPLICITLY_DETACHED;
}

void vlr_takes_circuit_update(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    (void)air;
    struct air answer = {.type = AIR_CIRCUIT_REJECT,
                         .cause = vlr_reject_cause(emulation, mobile, node),
                         .area = mobile->handset.area};
    procedure_stop(emulation, mobile, node, EMULATED_VLR_UPDATE, OUTCOME_ABANDONED);
    procedure_stop(emulation, mobile, node, EMULATED_TMSI_REALLOCATION, OUTCOME_ABANDONED);
    if (!answer.cause) {
        struct vlr_record *record = vlr_register(emulation, mobile, node);
        record->detach_cause = 0;
        record->lai = *lai_of(emulation, answer.area);
        record->radio_contact = record->tmsi_confirmed = true;
        record->tmsi = answer.tmsi = new_tmsi(emulation, node);
        answer.type = AIR_CIRCUIT_ACCEPT;
        answer.identity = AIR_TMSI;
        vlr_await_contact(emulation, mobile, node);
    }
    if (vlr_record_at(emulation, mobile, node))
        mobile->vlr.association = EMULATION_GS_NULL;
    air_send(emulation, mobile, node, &answer);
}

void vlr_takes_circuit_detach(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    (void)air;
    struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    if (!record)
        return;
    procedure_stop(emulation, mobile, node, WAIT_VLR_IMPLICIT, OUTCOME_ABANDONED);
    record->association = EMULATION_GS_NULL;
    record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
}

void mobile_takes_circuit_answer(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                                 const struct air *air)
{
    (void)node;
    if (air->cause)
        mobile_circuit_refused(emulation, mobile, air->cause);
    else
        mobile_circuit_accepted(mobile, air);
}
