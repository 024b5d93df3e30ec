/* Network-initiated detach (GSM 04.08 4.7.4.2), and what it causes on Gs. */
#include "bench/emulation/steps.h"

/* The SGSN: 4.7.4.2.1 */

bool emulation_network_detach(struct emulation *emulation, uint32_t index, uint8_t type,
                              uint8_t cause)
{
    struct mobile *mobile = &emulation->mobiles[index];
    return sgsn_has_attached(sgsn_record(emulation, mobile)) &&
           gprs_reach(emulation, mobile, AIR_NETWORK_DETACH_REQUEST, type, cause) &&
           air_settle(emulation);
}

/* An "IMSI detach" leaves GPRS alone and tells no VLR: it only has the mobile register again. */
void network_detach_start(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                          uint8_t type, uint8_t cause)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    bool leaves_gprs = record && type != EMULATION_IMSI_DETACH;
    procedure_stop(emulation, mobile, node, EMULATED_NETWORK_DETACH, OUTCOME_ABANDONED);
    if (leaves_gprs) {
        sgsn_deregister(emulation, mobile, GMM_DETACHING);
    } else if (record && record->association == EMULATION_GS_ASSOCIATED) {
        record->association = EMULATION_GS_NULL;
        record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
        record->vlr_unreliable = true;
    }
    procedure_start(
        emulation, mobile,
        (struct procedure){
            .kind = EMULATED_NETWORK_DETACH, .node = node, .type = type, .cause = cause});
    if (leaves_gprs) /* TS 29.018 8.2.1: the type does not depend on the cause */
        gs_detach(emulation, mobile, EMULATED_GPRS_DETACH, GSGW_GPRS_DETACH_BY_NETWORK, false);
}

bool emulation_mme_detach(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (!sgsn_has_attached(record) || !(mobile->handset.traits & EMULATION_EMM_COMBINED) ||
        !speaks_ts29018(emulation, record->node))
        return false;
    record->emm_waiting = true;
    return true;
}

void network_detach_transmit(struct emulation *emulation, struct mobile *mobile,
                             const struct procedure *procedure)
{
    air_send(emulation, mobile, procedure->node,
             &(struct air){.type = AIR_NETWORK_DETACH_REQUEST,
                           .detail = detach_type_encode(procedure->type, false),
                           .cause = procedure->cause});
}

/* NULL if the SGSN no longer has the record. */
static struct sgsn_record *finish(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    if (record && record->state == GMM_DETACHING)
        record->state = GMM_DEREGISTERED;
    return record;
}

void network_detach_expire(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *procedure)
{
    struct sgsn_record *record = finish(emulation, mobile, procedure->node);
    if (record)
        record->emm_waiting = false; /* TS 29.018 4.2.1 */
}

void sgsn_takes_detach_accept(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              const struct air *air)
{
    (void)air;
    if (!procedure_stop(emulation, mobile, node, EMULATED_NETWORK_DETACH, OUTCOME_SUCCEEDED))
        return;
    struct sgsn_record *record = finish(emulation, mobile, node);
    if (record)
        record->vlr_unreliable = false; /* it is now for the mobile to attach */
}

/* The mobile: 4.7.4.2.2 */

void mobile_takes_network_detach(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                                 const struct air *air)
{
    (void)node;
    enum emulation_network_detach type = detach_type_from_network(air->detail);
    struct handset *handset = &mobile->handset;
    bool reattaches = type == EMULATION_REATTACH || type == EMULATION_DELETE_AND_REATTACH;
    air_send_up(emulation, mobile, (struct air){.type = AIR_NETWORK_DETACH_ACCEPT});
    if (reattaches && mobile->extras)
        mobile->extras->to_reactivate |= mobile->extras->at_mobile.active;
    if (type != EMULATION_IMSI_DETACH)
        mobile_deregister(emulation, mobile);
    if (type == EMULATION_DELETE_AND_REATTACH)
        handset_forget_gprs(handset, STATUS_NOT_UPDATED);
    barring_apply(emulation, mobile, air->cause);

    if (type == EMULATION_IMSI_DETACH) {
        handset->imsi_attached = false;
        if (handset_seeks_circuit(handset))
            mobile_register(emulation, mobile);
    } else if (reattaches) {
        mobile_register(emulation, mobile);
    } else if (handset->gprs_status != STATUS_ROAMING_NOT_ALLOWED) { /* else it tries elsewhere */
        handset->wants_gprs = false;
    }
}
