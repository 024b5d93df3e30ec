/*
 * What reaches a VLR other than over Gs: signalling over A, and updates over SGs. An update or a
 * detach ends the association at the VLR, and the SGSN is not told (TS 29.018 6.3.4 i and iv).
 */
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

static void end_association(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    procedure_stop(emulation, mobile, node, EMULATED_VLR_UPDATE, OUTCOME_ABANDONED);
    procedure_stop(emulation, mobile, node, EMULATED_TMSI_REALLOCATION, OUTCOME_ABANDONED);
    if (vlr_record_at(emulation, mobile, node))
        mobile->vlr.association = EMULATION_GS_NULL;
}

/* SGs itself is not emulated, so afterwards the VLR reaches the mobile over A. */
bool emulation_sgs_update(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    uint16_t node = vlr_record(emulation, mobile)->node;
    if (node == EMULATION_NONE || !mobile->handset.imsi_attached)
        return false;
    OBSERVE(emulation, EMULATION_PARTY_MOBILE, node, "SGS-UPDATE-REQUEST");
    end_association(emulation, mobile, node);
    return true;
}

/* 6.3: a VLR that wants the IMEISV, and did not get it over Gs, asks the mobile now. */
void vlr_connection_opened(struct emulation *emulation, struct mobile *mobile)
{
    if (mobile->vlr.needs_imeisv)
        air_send(emulation, mobile, mobile->vlr.node,
                 &(struct air){.type = AIR_CIRCUIT_IDENTITY_REQUEST, .detail = IDENTITY_IMEISV});
}

void mobile_takes_circuit_identity_request(struct emulation *emulation, struct mobile *mobile,
                                           uint16_t node, const struct air *air)
{
    air_send(emulation, mobile, node,
             &(struct air){.type = AIR_CIRCUIT_IDENTITY_RESPONSE, .detail = air->detail});
}

void vlr_takes_identity(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                        const struct air *air)
{
    (void)air;
    if (vlr_record_at(emulation, mobile, node))
        mobile->vlr.needs_imeisv = false;
}

bool emulation_connect(struct emulation *emulation, uint32_t index, bool connected)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct vlr_record *record = vlr_record(emulation, mobile);
    if (record->node == EMULATION_NONE || record->connected == connected ||
        (connected && !(mobile->handset.imsi_attached && handset_has_radio(&mobile->handset))))
        return false;
    OBSERVE(emulation, EMULATION_PARTY_MOBILE, record->node,
            connected ? "CS-CONNECT" : "CS-RELEASE");
    record->connected = connected;
    if (connected)
        vlr_connection_opened(emulation, mobile);
    return air_settle(emulation);
}

void vlr_takes_circuit_update(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    (void)air;
    struct air answer = {.type = AIR_CIRCUIT_REJECT,
                         .cause = vlr_reject_cause(emulation, mobile, node),
                         .area = mobile->handset.area};
    end_association(emulation, mobile, node);
    if (!answer.cause) {
        struct vlr_record *record = vlr_register(emulation, mobile, node);
        record->detach_cause = 0;
        record->lai = *lai_of(emulation, answer.area);
        record->radio_contact = record->tmsi_confirmed = true;
        record->tmsi = answer.tmsi = new_tmsi(emulation, node);
        answer.type = AIR_CIRCUIT_ACCEPT;
        answer.identity = AIR_TMSI;
        vlr_await_contact(emulation, mobile, node);
        vlr_connection_opened(emulation, mobile);
    }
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
    end_association(emulation, mobile, node);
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
