/* Paging for non-GPRS services (TS 29.018 clause 5, GSM 04.08 4.7.9.2), and the call behind it. */
#include "bench/emulation/steps.h"

/* The VLR */

static void fail_call(struct emulation *emulation, struct mobile *mobile, uint16_t party)
{
    bool missed = handset_has_radio(&mobile->handset) && mobile->handset.imsi_attached;
    (*(missed ? &emulation->counters.calls_missed : &emulation->counters.calls_refused))++;
    OBSERVE(emulation, party, party, missed ? "CALL-MISSED" : "CALL-REFUSED");
}

bool emulation_call(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct vlr_record *record = vlr_record(emulation, mobile);
    if (procedure_find(emulation, mobile, EMULATION_NONE, EMULATED_PAGING))
        return false;
    emulation->counters.calls++;
    if (record->node == EMULATION_NONE)
        fail_call(emulation, mobile, EMULATION_PARTY_HLR);
    else if (vlr_marked_detached(record))
        fail_call(emulation, mobile, record->node);
    else
        procedure_start(emulation, mobile,
                        (struct procedure){.kind = EMULATED_PAGING, .node = record->node});
    return air_settle(emulation);
}

static void page_over_gs(struct emulation *emulation, struct mobile *mobile)
{
    const struct vlr_record *record = &mobile->vlr;
    const struct emulation_node *vlr = &emulation->nodes[record->node].plan;
    struct gsgw_bssap_message page;
    gs_begin(&page, GSGW_BSSAP_PAGING_REQUEST, mobile->imsi,
             IE(VLR_NUMBER) | (record->radio_contact ? IE(LAI) : 0));
    page.vlr_number = vlr->number;
    page.lai = record->lai;
    if (record->tmsi_confirmed) {
        page.present |= IE(TMSI);
        page.tmsi = record->tmsi;
    } else if (vlr->alias) { /* so that the radio network routes the response to this member */
        page.present |= IE(GLOBAL_CN_ID);
        page.global_cn_id = (struct gsgw_global_cn_id){record->lai.plmn, record->node & 0xfff};
    }
    gs_send(emulation, record->node, emulation->numbers[record->sgsn], &page);
}

void page_over_a(struct emulation *emulation, struct mobile *mobile)
{
    const struct vlr_record *record = &mobile->vlr;
    air_send(emulation, mobile, record->node,
             &(struct air){.type = AIR_CIRCUIT_PAGE,
                           .detail = record->radio_contact ? PAGE_LOCATION_AREA : PAGE_EVERYWHERE,
                           .identity = record->tmsi_confirmed ? AIR_TMSI : AIR_IMSI,
                           .tmsi = record->tmsi,
                           .page.lai = record->lai});
}

void paging_transmit(struct emulation *emulation, struct mobile *mobile,
                     const struct procedure *procedure)
{
    const struct vlr_record *record = vlr_record_at(emulation, mobile, procedure->node);
    if (!record)
        return;
    bool associated = record->association != EMULATION_GS_NULL;
    if (associated || (!record->radio_contact && record->sgsn != NO_PEER))
        page_over_gs(emulation, mobile);
    if (!associated || !record->radio_contact)
        page_over_a(emulation, mobile);
}

void paging_fail(struct emulation *emulation, struct mobile *mobile,
                 const struct procedure *procedure)
{
    fail_call(emulation, mobile, procedure->node);
}

void vlr_takes_unreachable(struct emulation *emulation, struct mobile *mobile,
                           const struct gs_input *input)
{
    if (procedure_stop(emulation, mobile, input->node, EMULATED_PAGING, OUTCOME_FAILED))
        fail_call(emulation, mobile, input->node);
}

/* It believes the cause, as the least forgiving VLR would, and so shows up a wrong reject. */
void vlr_takes_page_reject(struct emulation *emulation, struct mobile *mobile,
                           const struct gs_input *input)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    bool paging = procedure_find(emulation, mobile, input->node, EMULATED_PAGING);
    if (record && emulation->numbers[record->sgsn] == input->from) {
        record->association = EMULATION_GS_NULL;
        if (paging)
            record->detach_cause = input->message.gs_cause;
    }
    if (record && paging && input->message.gs_cause == GSGW_GS_DETACHED_FOR_GPRS)
        page_over_a(emulation, mobile);
    else
        vlr_takes_unreachable(emulation, mobile, input);
}

void vlr_takes_page_response(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                             const struct air *air)
{
    (void)air;
    struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    if (!procedure_stop(emulation, mobile, node, EMULATED_PAGING, OUTCOME_SUCCEEDED))
        return;
    emulation->counters.calls_answered++;
    if (record) {
        record->radio_contact = true;
        record->lai = *lai_of(emulation, mobile->handset.area);
    }
}

/* The SGSN */

static bool has_location_area(const struct emulation *emulation, uint16_t node,
                              const struct gsgw_lai *lai)
{
    for (size_t area = 0; area < emulation->area_count; area++)
        if (emulation->areas[area].sgsn == node && lai_equal(lai_of(emulation, area), lai))
            return true;
    return false;
}

void sgsn_takes_page(struct emulation *emulation, struct mobile *mobile,
                     const struct gs_input *input)
{
    const struct gsgw_bssap_message *request = &input->message;
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    struct air page = {.type = AIR_CIRCUIT_PAGE, .identity = AIR_IMSI};
    if (HAS(request, TMSI) && !(record && record->tmsi_unacknowledged)) {
        page.identity = AIR_TMSI;
        page.tmsi = request->tmsi;
    }

    if (emulation->now < emulation->nodes[input->node].sgsn_reset_until) {
        page.detail = PAGE_EVERYWHERE;
        page.page.vlr = request->vlr_number;
        /* 16.11: an LAI that it does not serve is skipped. */
        if (HAS(request, LAI) && has_location_area(emulation, input->node, &request->lai)) {
            page.detail = PAGE_LOCATION_AREA;
            page.page.lai = request->lai;
        }
    } else if (!record || record->association == EMULATION_GS_NULL) {
        gs_answer(emulation, input, GSGW_BSSAP_PAGING_REJECT,
                  record ? record->detach_cause : GSGW_GS_IMSI_UNKNOWN);
        return;
    } else if (record->unreachable) {
        gs_answer(emulation, input, GSGW_BSSAP_MS_UNREACHABLE, GSGW_GS_MS_UNREACHABLE);
        return;
    } else {
        page.detail = PAGE_WITH_NO_GPRS;
        page.area = record->area;
    }
    if (mobile)
        air_send(emulation, mobile, input->node, &page);
}

/* The mobile. It answers over A, so only an MSC that serves its cell can hear it. */

void mobile_takes_circuit_page(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                               const struct air *air)
{
    (void)node;
    const struct handset *handset = &mobile->handset;
    const struct procedure *paging =
        procedure_find(emulation, mobile, EMULATION_NONE, EMULATED_PAGING);
    bool is_meant = air->identity == AIR_IMSI || (handset->has_tmsi && handset->tmsi == air->tmsi);
    if (paging && is_meant && handset_seeks_circuit(handset) &&
        handset->circuit_status != STATUS_ROAMING_NOT_ALLOWED &&
        vlr_serves(emulation, paging->node, handset->area))
        air_send(emulation, mobile, paging->node, &(struct air){.type = AIR_CIRCUIT_PAGE_RESPONSE});
}
