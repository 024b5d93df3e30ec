/* Location update for non-GPRS services and TMSI reallocation, at the VLR (TS 29.018 6.3). */
#include "bench/emulation/steps.h"

/* 6.3.2: the LAI tells the SGSN which of its requests is meant. */
static void send_reject(struct emulation *emulation, uint16_t node, gsgw_digits sgsn,
                        gsgw_digits imsi, const struct gsgw_lai *lai, uint8_t cause)
{
    struct gsgw_bssap_message reject;
    gs_begin(&reject, GSGW_BSSAP_LOCATION_UPDATE_REJECT, imsi, IE(REJECT_CAUSE) | IE(LAI));
    reject.lai = *lai;
    reject.reject_cause = cause;
    count_outcome(emulation, EMULATED_VLR_UPDATE, OUTCOME_FAILED);
    gs_send(emulation, node, sgsn, &reject);
}

static void offer_identity(struct emulation *emulation, struct mobile *mobile, bool needs_tmsi,
                           struct gsgw_bssap_message *accept)
{
    struct vlr_record *record = &mobile->vlr;
    enum emulation_tmsi_policy policy = emulation->nodes[record->node].conduct.tmsi_policy;
    if (policy == EMULATION_TMSI_NEVER || (policy == EMULATION_TMSI_AS_NEEDED && !needs_tmsi) ||
        node_lacks(emulation, record->node, EMULATED_TMSI_REALLOCATION, 0))
        return;
    record->tmsi = policy == EMULATION_TMSI_WITHDRAW ? 0 : new_tmsi(emulation, record->node);
    record->tmsi_confirmed = false;
    accept->present |= IE(MOBILE_IDENTITY);
    accept->mobile_identity =
        (struct gsgw_mobile_identity){record->tmsi != 0, record->tmsi, mobile->imsi};
    if (record->tmsi) /* 6.3.3: if T6-2 expires, the association stands */
        procedure_start(
            emulation, mobile,
            (struct procedure){.kind = EMULATED_TMSI_REALLOCATION, .node = record->node});
}

/* 6.3.1 and 6.3.2. The procedure's `type` tells whether the mobile needs a TMSI. */
void vlr_update_answer(struct emulation *emulation, struct mobile *mobile,
                       const struct procedure *procedure)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, procedure->node);
    gsgw_digits sgsn = emulation->numbers[procedure->peer];
    if (procedure->cause) {
        if (record)
            record->association = EMULATION_GS_NULL;
        send_reject(emulation, procedure->node, sgsn, mobile->imsi, &procedure->lai,
                    procedure->cause);
        ms_information_resume(emulation, mobile, procedure->node);
        return;
    }
    struct gsgw_bssap_message accept;
    gs_begin(&accept, GSGW_BSSAP_LOCATION_UPDATE_ACCEPT, mobile->imsi, IE(LAI));
    accept.lai = procedure->lai;
    if (record) {
        record->association = EMULATION_GS_ASSOCIATED;
        record->lai = procedure->lai;
        record->radio_contact = true;
        record->bypassed = false;
        record->detach_cause = 0;
        procedure_stop(emulation, mobile, record->node, WAIT_VLR_IMPLICIT, OUTCOME_ABANDONED);
        offer_identity(emulation, mobile, procedure->type, &accept);
    }
    count_outcome(emulation, EMULATED_VLR_UPDATE, record ? OUTCOME_SUCCEEDED : OUTCOME_ABANDONED);
    gs_send(emulation, procedure->node, sgsn, &accept);
    ms_information_resume(emulation, mobile, procedure->node);
}

uint8_t vlr_reject_cause(const struct emulation *emulation, const struct mobile *mobile,
                         uint16_t node)
{
    uint8_t own = emulation->nodes[node].conduct.reject_cause;
    return own ? own : mobile->hlr_cause;
}

static void answer_in_turn(struct emulation *emulation, struct mobile *mobile,
                           struct procedure update)
{
    struct node_state *vlr = &emulation->nodes[update.node];
    if (LIKELY(!vlr->conduct.update_delay && !vlr->conduct.update_spacing)) {
        count_outcome(emulation, EMULATED_VLR_UPDATE, OUTCOME_STARTED);
        vlr_update_answer(emulation, mobile, &update);
        return;
    }
    vlr->busy_until = max_u64(vlr->busy_until, emulation->now) + vlr->conduct.update_spacing;
    procedure_start_until(emulation, mobile, update, vlr->busy_until + vlr->conduct.update_delay);
}

/* An association in another PLMN counts as none, since only its LAC would be kept. */
static void remember(struct vlr_record *record, const struct gsgw_lai *next)
{
    bool stands = record->association == EMULATION_GS_ASSOCIATED &&
                  plmn_equal(&record->lai.plmn, &next->plmn);
    record->former_sgsn = stands ? record->sgsn : NO_PEER;
    record->former_lac = record->lai.lac;
    record->former_tmsi = record->tmsi_confirmed ? record->tmsi : 0;
    record->former_detach_cause = record->detach_cause;
}

static bool serves_lai(const struct emulation *emulation, uint16_t node, const struct gsgw_lai *lai)
{
    for (size_t area = 0; area < emulation->area_count; area++)
        if (lai_equal(lai_of(emulation, area), lai) && vlr_serves(emulation, node, area))
            return true;
    return false;
}

/* 6.3, and 6.2.1.1 note 2: only a foreign NRI or Old LAI sends a VLR with a record to the HLR. */
static bool trusts_stale_record(struct emulation *emulation, struct mobile *mobile,
                                const struct gs_input *input)
{
    const struct gsgw_bssap_message *request = &input->message;
    vlr_record(emulation, mobile);
    return UNLIKELY(mobile->stale_vlr == input->node) &&
           (!HAS(request, NRI_CONTAINER) || vlr_owns_nri(emulation, input->node, request->nri)) &&
           (!HAS(request, LAI) || serves_lai(emulation, input->node, &request->lai));
}

/* The HLR still routes calls to the other VLR, which pages by a TMSI that the mobile has lost. */
static void accept_without_hlr(struct emulation *emulation, struct mobile *mobile,
                               const struct gs_input *input)
{
    struct gsgw_bssap_message accept;
    gs_begin(&accept, GSGW_BSSAP_LOCATION_UPDATE_ACCEPT, mobile->imsi,
             IE(LAI) | IE(MOBILE_IDENTITY));
    accept.lai = input->message.cgi.lai;
    accept.mobile_identity =
        (struct gsgw_mobile_identity){.is_tmsi = true, .tmsi = new_tmsi(emulation, input->node)};
    mobile->vlr.bypassed = true;
    count_outcome(emulation, EMULATED_VLR_UPDATE, OUTCOME_STARTED);
    count_outcome(emulation, EMULATED_VLR_UPDATE, OUTCOME_SUCCEEDED);
    gs_send(emulation, input->node, input->from, &accept);
}

static void take_request(struct emulation *emulation, struct mobile *mobile,
                         const struct gs_input *input, peer_id sgsn)
{
    const struct gsgw_bssap_message *request = &input->message;
    struct procedure update = {.kind = EMULATED_VLR_UPDATE,
                               .node = input->node,
                               .peer = sgsn,
                               .cause = vlr_reject_cause(emulation, mobile, input->node),
                               .lai = request->cgi.lai};
    if (!update.cause && trusts_stale_record(emulation, mobile, input)) {
        accept_without_hlr(emulation, mobile, input);
        return;
    }
    /* 6.3.4 v: a new request aborts the TMSI reallocation. */
    procedure_stop(emulation, mobile, input->node, EMULATED_TMSI_REALLOCATION, OUTCOME_ABANDONED);
    struct vlr_record *record = update.cause ? vlr_record_at(emulation, mobile, input->node)
                                             : vlr_register(emulation, mobile, input->node);
    if (record) {
        update.type = !record->tmsi_confirmed || !lai_equal(&record->lai, &update.lai) ||
                      (HAS(request, TMSI_STATUS) && request->tmsi_status == 0);
        if (record->association != EMULATION_GS_UPDATING)
            remember(record, &update.lai);
        record->association = EMULATION_GS_UPDATING;
        record->sgsn_was_reset = false;
        record->sgsn = sgsn;
        record->needs_imeisv =
            emulation->nodes[input->node].conduct.wants_imeisv && !HAS(request, IMEISV);
        if (!record->radio_contact)
            record->lai = update.lai;
    }
    answer_in_turn(emulation, mobile, update);
}

void vlr_takes_update(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    const struct gsgw_bssap_message *request = &input->message;
    peer_id sgsn = peer_of(emulation, request->sgsn_number);
    if (sgsn == NO_PEER || node_is_called(emulation, input->node, request->sgsn_number)) {
        gs_refuse(emulation, input, GSGW_GS_SEMANTICALLY_INCORRECT); /* 16.11 */
        return;
    }
    emulation->nodes[input->node].peers[sgsn].connected = true;
    if (!mobile) { /* "IMSI unknown in HLR" would bar a real SIM that strayed into the lab */
        count_outcome(emulation, EMULATED_VLR_UPDATE, OUTCOME_STARTED);
        send_reject(emulation, input->node, input->from, request->imsi, &request->cgi.lai,
                    GSGW_REJECT_NETWORK_FAILURE);
        return;
    }
    /* 6.3.4 ii: a repeat is ignored, and any other request replaces the pending one. */
    struct procedure *pending = procedure_find(emulation, mobile, input->node, EMULATED_VLR_UPDATE);
    if (pending && pending->peer == sgsn && lai_equal(&pending->lai, &request->cgi.lai) &&
        (pending->cause || mobile->vlr.node == input->node))
        return;
    if (pending)
        procedure_end(emulation, pending, OUTCOME_ABANDONED);
    take_request(emulation, mobile, input, sgsn);
}

void vlr_takes_tmsi_complete(struct emulation *emulation, struct mobile *mobile,
                             const struct gs_input *input)
{
    if (procedure_stop(emulation, mobile, input->node, EMULATED_TMSI_REALLOCATION,
                       OUTCOME_SUCCEEDED))
        vlr_record(emulation, mobile)->tmsi_confirmed = true;
}
