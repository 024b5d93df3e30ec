/* The mobile's side of attach, routing area update (GSM 04.08 4.7.5) and its own detach. */
#include "bench/emulation/steps.h"

#define ATTEMPTS_MAX 5 /* on the short timer; then it waits for the long one */
#define MOBILE EMULATION_PARTY_MOBILE

static bool cell_has_gprs(const struct emulation *emulation, const struct handset *handset)
{
    return emulation->areas[handset->area].sgsn != EMULATION_NONE;
}

bool mobile_may_send(const struct emulation *emulation, const struct mobile *mobile)
{
    const struct handset *handset = &mobile->handset;
    return handset->state == GMM_REGISTERED && handset_has_radio(handset) &&
           handset->rai == handset->area && cell_has_gprs(emulation, handset);
}

static void spoil(struct air *request, enum emulation_flaw flaw)
{
    if (flaw == EMULATION_WITHOUT_OLD_RAI)
        request->area = EMULATION_NONE;
    if (flaw == EMULATION_SIGNATURE_ALONE)
        request->ptmsi = 0;
    if (flaw == EMULATION_RESERVED_TYPE)
        request->detail = UPDATE_RESERVED;
    if (flaw == EMULATION_WRONG_SIGNATURE)
        request->signature ^= 2;
    request->unknown_ie = flaw == EMULATION_WITH_UNKNOWN_IE;
}

void emulation_spoil_update(struct emulation *emulation, enum emulation_flaw flaw)
{
    emulation->next_flaw = flaw;
}

void request_transmit(struct emulation *emulation, struct mobile *mobile,
                      const struct procedure *procedure)
{
    const struct handset *handset = &mobile->handset;
    struct air request = {
        .type = procedure->kind == EMULATED_ATTACH ? AIR_ATTACH_REQUEST : AIR_UPDATE_REQUEST,
        .detail = procedure->detail,
        .ptmsi = handset->ptmsi,
        .signature = handset->signature,
        .area = handset->rai,
        .old_lai = handset->lai,
        .no_valid_tmsi = handset_seeks_circuit(handset) && !handset->has_tmsi,
        .tmsi = handset->tmsi,
        .has_nri = handset->traits & EMULATION_SENDS_NRI && handset->has_tmsi,
        .emm_combined = handset->traits & EMULATION_EMM_COMBINED,
        .sms_only = handset->traits & EMULATION_SMS_ONLY,
    };
    if (UNLIKELY(emulation->next_flaw) && request.type == AIR_UPDATE_REQUEST) {
        spoil(&request, emulation->next_flaw);
        emulation->next_flaw = EMULATION_FLAWLESS;
    }
    if (cell_has_gprs(emulation, handset))
        air_send(emulation, mobile, emulation->areas[handset->area].sgsn, &request);
}

static void request(struct emulation *emulation, struct mobile *mobile, uint8_t kind, uint8_t type)
{
    procedures_abandon(emulation, mobile, MOBILE);
    mobile->handset.state = kind == EMULATED_ATTACH ? GMM_ATTACHING : GMM_UPDATING;
    procedure_start(emulation, mobile,
                    (struct procedure){.kind = kind, .node = MOBILE, .detail = type});
}

static enum update_type update_type_of(const struct handset *handset)
{
    bool circuit = handset_seeks_circuit(handset);
    if (circuit && !handset->imsi_attached)
        return UPDATE_WITH_IMSI_ATTACH;
    if (handset->state == GMM_REGISTERED && handset->rai == handset->area &&
        handset->gprs_status == STATUS_UPDATED)
        return UPDATE_PERIODIC;
    return circuit ? UPDATE_COMBINED : UPDATE_ROUTING_AREA;
}

/* Sends whatever request its state and its cell call for. False if there is none. */
bool mobile_register(struct emulation *emulation, struct mobile *mobile)
{
    struct handset *handset = &mobile->handset;
    bool circuit = handset_seeks_circuit(handset);
    handset->owes_update = handset->on && !handset_has_radio(handset);
    if (!handset_has_radio(handset) || barring_forbids(emulation, mobile, handset->area))
        return false;
    if (!handset->wants_gprs || handset->barred_from_gprs || !cell_has_gprs(emulation, handset))
        return circuit &&
               !(handset->imsi_attached &&
                 same_location_area(emulation, handset->lai, handset->area)) &&
               circuit_send(emulation, mobile, AIR_CIRCUIT_UPDATE);
    if (handset_is_attached(handset))
        request(emulation, mobile, EMULATED_ROUTING_AREA_UPDATE, update_type_of(handset));
    else
        request(emulation, mobile, EMULATED_ATTACH,
                circuit ? EMULATION_ATTACH_COMBINED : EMULATION_ATTACH_GPRS);
    return true;
}

void mobile_deregister(struct emulation *emulation, struct mobile *mobile)
{
    procedures_abandon(emulation, mobile, MOBILE);
    sessions_end_at_mobile(emulation, mobile);
    mobile->handset.state = GMM_DEREGISTERED;
}

static void wait_to_retry(struct emulation *emulation, struct mobile *mobile, bool is_long)
{
    procedures_abandon(emulation, mobile, MOBILE);
    procedure_start(
        emulation, mobile,
        (struct procedure){.kind = is_long ? WAIT_LONG_RETRY : WAIT_SHORT_RETRY, .node = MOBILE});
}

void retry_expire(struct emulation *emulation, struct mobile *mobile,
                  const struct procedure *procedure)
{
    if (procedure->kind == WAIT_LONG_RETRY)
        mobile->handset.attempts = mobile->handset.circuit_attempts = 0;
    mobile_register(emulation, mobile);
}

void request_expire(struct emulation *emulation, struct mobile *mobile,
                    const struct procedure *procedure)
{
    struct handset *handset = &mobile->handset;
    handset->state = procedure->kind == EMULATED_ATTACH ? GMM_DEREGISTERED : GMM_REGISTERED;
    handset->gprs_status = STATUS_NOT_UPDATED;
    handset->attempts += handset->attempts < ATTEMPTS_MAX;
    wait_to_retry(emulation, mobile, handset->attempts == ATTEMPTS_MAX);
}

void mobile_circuit_accepted(struct mobile *mobile, const struct air *accept)
{
    struct handset *handset = &mobile->handset;
    handset->imsi_attached = handset->has_circuit_key = true;
    handset->circuit_status = STATUS_UPDATED;
    handset->circuit_attempts = 0;
    handset->lai = accept->area;
    if (accept->identity != AIR_NO_IDENTITY) {
        handset->has_tmsi = accept->identity == AIR_TMSI;
        handset->tmsi = accept->tmsi;
    }
}

/* After congestion it goes straight to the long timer. */
void mobile_circuit_refused(struct emulation *emulation, struct mobile *mobile, uint8_t cause)
{
    struct handset *handset = &mobile->handset;
    handset->imsi_attached = false;
    if (cause == CAUSE_SMS_VIA_GPRS && handset->traits & EMULATION_SMS_ONLY) {
        handset->wants_circuit = false; /* it has all that it asked for */
        return;
    }
    if (barring_apply_to_circuit(emulation, mobile, cause))
        return;
    handset->circuit_status = STATUS_NOT_UPDATED;
    handset->circuit_attempts += handset->circuit_attempts < ATTEMPTS_MAX;
    wait_to_retry(emulation, mobile,
                  cause == GSGW_REJECT_CONGESTION || handset->circuit_attempts == ATTEMPTS_MAX);
}

static void complete(struct emulation *emulation, struct mobile *mobile, const struct air *accept)
{
    struct air air = {.type = accept->type == AIR_ATTACH_ACCEPT ? AIR_ATTACH_COMPLETE
                                                                : AIR_UPDATE_COMPLETE};
    if (accept->npdu_length && mobile->extras)
        air.npdu_length = sessions_list_numbers(&mobile->extras->at_mobile, air.npdu);
    if (accept->ptmsi || accept->identity == AIR_TMSI || accept->npdu_length)
        air_send_up(emulation, mobile, air);
}

/* 4.7.5.1.3 and 4.7.5.2.3. A retransmitted accept gets its COMPLETE again. */
void mobile_takes_accept(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         const struct air *air)
{
    (void)node;
    struct handset *handset = &mobile->handset;
    if (handset->state == GMM_DEREGISTERED)
        return;
    uint8_t kind = handset->state == GMM_ATTACHING ? EMULATED_ATTACH : EMULATED_ROUTING_AREA_UPDATE;
    bool was_awaited = procedure_stop(emulation, mobile, MOBILE, kind, OUTCOME_SUCCEEDED);
    handset->state = GMM_REGISTERED;
    handset->rai = air->area;
    handset->attempts = 0;
    handset->gprs_status = STATUS_UPDATED;
    handset->has_gprs_key = true;
    handset->periodic_timer = air->timers.periodic;
    handset->ready_timer = air->timers.ready;
    handset->standby = air->timers.force_to_standby;
    handset->signature = air->signature;
    if (air->ptmsi)
        handset->ptmsi = air->ptmsi;
    barring_allow(emulation, mobile, air->area);
    if (air->detail == RESULT_COMBINED && handset_seeks_circuit(handset))
        mobile_circuit_accepted(mobile, air);
    else if (air->cause && was_awaited)
        mobile_circuit_refused(emulation, mobile, air->cause);
    complete(emulation, mobile, air);
    sessions_reactivate(emulation, mobile);
}

void mobile_takes_reject(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         const struct air *air)
{
    (void)node;
    uint8_t kind = air->type == AIR_ATTACH_REJECT ? EMULATED_ATTACH : EMULATED_ROUTING_AREA_UPDATE;
    struct procedure *update = procedure_find(emulation, mobile, MOBILE, kind);
    if (!update)
        return;
    struct procedure ended = procedure_end(emulation, update, OUTCOME_FAILED);
    if (barring_apply(emulation, mobile, air->cause) && mobile->handset.state == GMM_DEREGISTERED)
        return;
    if (air->cause != CAUSE_IDENTITY_UNKNOWN && air->cause != CAUSE_IMPLICITLY_DETACHED) {
        request_expire(emulation, mobile, &ended);
        return;
    }
    if (air->cause == CAUSE_IDENTITY_UNKNOWN)
        handset_forget_gprs(&mobile->handset, STATUS_NOT_UPDATED);
    mobile_deregister(emulation, mobile);
    mobile_register(emulation, mobile);
}

void mobile_takes_reallocation(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                               const struct air *air)
{
    (void)node;
    if (mobile->handset.state == GMM_DEREGISTERED)
        return;
    mobile->handset.ptmsi = air->ptmsi;
    mobile->handset.signature = air->signature;
    air_send_up(emulation, mobile, (struct air){.type = AIR_REALLOCATION_COMPLETE});
}

bool emulation_attach(struct emulation *emulation, uint32_t index, uint16_t area,
                      enum emulation_attach type)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct handset *handset = &mobile->handset;
    if (type == EMULATION_ATTACH_IMSI) {
        if (!mobile_may_send(emulation, mobile) || area != handset->area ||
            handset->barred_from_circuit)
            return false;
        handset->wants_circuit = true;
        request(emulation, mobile, EMULATED_ATTACH, type);
        return air_settle(emulation);
    }
    if (type == EMULATION_ATTACH_GPRS_WHILE_IMSI_ATTACHED) {
        if (handset->state != GMM_DEREGISTERED || !handset->imsi_attached ||
            area != handset->area || handset->barred_from_gprs ||
            barring_forbids(emulation, mobile, area))
            return false;
        handset->wants_gprs = true;
        request(emulation, mobile, EMULATED_ATTACH, type);
        return air_settle(emulation);
    }
    mobile_deregister(emulation, mobile);
    handset->on = handset->wants_gprs = true;
    handset->wants_circuit = type == EMULATION_ATTACH_COMBINED;
    handset->imsi_attached &= handset->wants_circuit;
    handset->area = area;
    return mobile_register(emulation, mobile) && air_settle(emulation);
}

bool emulation_move(struct emulation *emulation, uint32_t index, uint16_t area)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct handset *handset = &mobile->handset;
    bool needs_none =
        area == handset->area ||
        (area == handset->rai && handset->state == GMM_REGISTERED &&
         (!handset->imsi_attached || same_location_area(emulation, handset->lai, area)));
    if (area != handset->area && area == handset->rai && !needs_none)
        handset->gprs_status = STATUS_NOT_UPDATED; /* so that the update is not a periodic one */
    handset->area = area;
    return !needs_none && mobile_register(emulation, mobile) && air_settle(emulation);
}

bool emulation_periodic_update(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    return mobile->handset.state == GMM_REGISTERED && mobile_register(emulation, mobile) &&
           air_settle(emulation);
}

bool emulation_cell_update(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    if (!mobile_may_send(emulation, mobile) || mobile->handset.standby ||
        emulation->now - mobile->contact >= gprs_timer_decode(mobile->handset.ready_timer))
        return false;
    air_send_up(emulation, mobile, (struct air){.type = AIR_CELL_UPDATE});
    return air_settle(emulation);
}

bool emulation_detach(struct emulation *emulation, uint32_t index, uint8_t type, bool switch_off)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct handset *handset = &mobile->handset;
    if (!handset->on)
        return false;
    if (handset->state != GMM_DEREGISTERED)
        air_send_up(emulation, mobile,
                    (struct air){.type = AIR_MOBILE_DETACH_REQUEST,
                                 .detail = detach_type_encode(type, switch_off)});
    else if (handset->imsi_attached && type != EMULATION_DETACH_GPRS)
        circuit_send(emulation, mobile, AIR_CIRCUIT_DETACH);

    if (type != EMULATION_DETACH_GPRS || switch_off)
        handset->wants_circuit = handset->imsi_attached = false;
    if (type != EMULATION_DETACH_IMSI || switch_off) {
        handset->wants_gprs = false;
        mobile_deregister(emulation, mobile);
    } else if (handset->state != GMM_REGISTERED) { /* its request was for both */
        mobile_register(emulation, mobile);
    }
    if (switch_off) {
        handset->on = handset->owes_update = false;
        barring_switch_off(emulation, mobile);
    }
    return air_settle(emulation);
}

void emulation_set_trait(struct emulation *emulation, uint32_t index, enum emulation_trait trait,
                         bool on)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct handset *handset = &mobile->handset;
    handset->traits = on ? handset->traits | trait : handset->traits & ~trait;
    if (handset->owes_update && mobile_register(emulation, mobile))
        air_settle(emulation);
}
