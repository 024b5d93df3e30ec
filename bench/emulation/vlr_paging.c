/* Paging for non-GPRS services at the VLR (TS 29.018 5.2), and the call behind it. */
#include "bench/emulation/steps.h"

/* The procedure's `detail`. */
enum paging_way {
    OVER_GS = 1,
    OVER_A = 2,
};

static void fail_call(struct emulation *emulation, struct mobile *mobile, uint16_t party)
{
    bool missed = handset_has_radio(&mobile->handset) && mobile->handset.imsi_attached;
    (*(missed ? &emulation->counters.calls_missed : &emulation->counters.calls_refused))++;
    OBSERVE(emulation, party, party, missed ? "CALL-MISSED" : "CALL-REFUSED");
}

/* 4.1.1 and 5.2.1. */
static uint8_t ways_to(const struct emulation *emulation, const struct vlr_record *record)
{
    const struct emulation_conduct *conduct = &emulation->nodes[record->node].conduct;
    if (record->association != EMULATION_GS_NULL)
        return conduct->paging == EMULATION_PAGE_OVER_GS_AND_A ? OVER_GS | OVER_A : OVER_GS;
    return !record->radio_contact && record->sgsn != NO_PEER &&
                   conduct->without_contact == EMULATION_SEEK_OVER_GS_AND_A
               ? OVER_GS | OVER_A
               : OVER_A;
}

static void start_paging(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         uint8_t ways)
{
    procedure_start(emulation, mobile,
                    (struct procedure){.kind = EMULATED_PAGING, .node = node, .detail = ways});
}

bool emulation_call(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct vlr_record *record = vlr_record(emulation, mobile);
    if (procedure_find(emulation, mobile, EMULATION_NONE, EMULATED_PAGING))
        return false;
    emulation->counters.calls++;
    if (record->node == EMULATION_NONE) {
        fail_call(emulation, mobile, EMULATION_PARTY_HLR);
    } else if (vlr_marked_detached(record)) {
        fail_call(emulation, mobile, record->node);
    } else if (record->connected) { /* 5.2.1: there is no need to page */
        emulation->counters.calls_answered++;
        OBSERVE(emulation, record->node, EMULATION_PARTY_MOBILE, "CS-SETUP");
    } else {
        start_paging(emulation, mobile, record->node, ways_to(emulation, record));
    }
    return air_settle(emulation);
}

/* 6.3.3. 0 pages by the IMSI. */
static uint32_t paging_tmsi(const struct emulation *emulation, const struct vlr_record *record)
{
    enum emulation_unconfirmed_tmsi choice =
        emulation->nodes[record->node].conduct.unconfirmed_tmsi;
    if (record->tmsi_confirmed || !record->tmsi || choice == EMULATION_PAGE_BY_NEW_TMSI)
        return record->tmsi;
    return choice == EMULATION_PAGE_BY_OLD_TMSI ? record->former_tmsi : 0;
}

static void page_over_gs(struct emulation *emulation, struct mobile *mobile)
{
    const struct vlr_record *record = &mobile->vlr;
    const struct node_state *vlr = &emulation->nodes[record->node];
    struct gsgw_bssap_message page;
    gs_begin(&page, GSGW_BSSAP_PAGING_REQUEST, mobile->imsi,
             IE(VLR_NUMBER) | (record->radio_contact ? IE(LAI) : 0));
    page.vlr_number = vlr->plan.number;
    page.lai = record->lai;
    page.tmsi = paging_tmsi(emulation, record);
    if (page.tmsi) {
        page.present |= IE(TMSI);
    } else if (vlr->is_pooled) { /* 17.1.19.5: so that the response is routed to this VLR */
        page.present |= IE(GLOBAL_CN_ID);
        page.global_cn_id = (struct gsgw_global_cn_id){record->lai.plmn, record->node & 0xfff};
    }
    gs_send(emulation, record->node, emulation->numbers[record->sgsn], &page);
}

void page_over_a(struct emulation *emulation, struct mobile *mobile)
{
    const struct vlr_record *record = &mobile->vlr;
    uint32_t tmsi = paging_tmsi(emulation, record);
    air_send(emulation, mobile, record->node,
             &(struct air){.type = AIR_CIRCUIT_PAGE,
                           .detail = record->radio_contact ? PAGE_LOCATION_AREA : PAGE_EVERYWHERE,
                           .identity = tmsi ? AIR_TMSI : AIR_IMSI,
                           .tmsi = tmsi,
                           .page.lai = record->lai});
}

void paging_transmit(struct emulation *emulation, struct mobile *mobile,
                     const struct procedure *procedure)
{
    const struct vlr_record *record = vlr_record_at(emulation, mobile, procedure->node);
    if (!record)
        return;
    if (procedure->detail & OVER_GS && record->sgsn != NO_PEER)
        page_over_gs(emulation, mobile);
    if (procedure->detail & OVER_A)
        page_over_a(emulation, mobile);
}

void paging_fail(struct emulation *emulation, struct mobile *mobile,
                 const struct procedure *procedure)
{
    fail_call(emulation, mobile, procedure->node);
}

/* 5.2.1, last paragraph: a VLR may try A once Gs has brought no response. */
void paging_expire(struct emulation *emulation, struct mobile *mobile,
                   const struct procedure *procedure)
{
    if (procedure->detail == OVER_GS && vlr_record_at(emulation, mobile, procedure->node) &&
        emulation->nodes[procedure->node].conduct.paging == EMULATION_PAGE_OVER_GS_THEN_A)
        start_paging(emulation, mobile, procedure->node, OVER_A);
    else
        paging_fail(emulation, mobile, procedure);
}

/* Ends a page that runs over Gs. The call goes on over A, unless the mobile has detached. */
void paging_leave_gs(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                     enum emulation_outcome outcome)
{
    struct procedure *paging = procedure_find(emulation, mobile, node, EMULATED_PAGING);
    const struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    if (!paging || !(paging->detail & OVER_GS))
        return;
    procedure_end(emulation, paging, outcome);
    if (record && !vlr_marked_detached(record))
        start_paging(emulation, mobile, node, OVER_A);
    else
        fail_call(emulation, mobile, node);
}

/* 5.2.4: the association stands. */
void vlr_takes_unreachable(struct emulation *emulation, struct mobile *mobile,
                           const struct gs_input *input)
{
    if (procedure_stop(emulation, mobile, input->node, EMULATED_PAGING, OUTCOME_FAILED))
        fail_call(emulation, mobile, input->node);
}

/*
 * 5.2.3: a reject counts only while T5 runs. The VLR then believes the cause, as the least
 * forgiving one would, and so shows up a wrong reject.
 */
void vlr_takes_page_reject(struct emulation *emulation, struct mobile *mobile,
                           const struct gs_input *input)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    const struct procedure *paging =
        procedure_find(emulation, mobile, input->node, EMULATED_PAGING);
    if (!paging || !(paging->detail & OVER_GS))
        return;
    if (record && emulation->numbers[record->sgsn] == input->from) {
        record->association = EMULATION_GS_NULL;
        record->detach_cause = input->message.gs_cause;
    }
    if (input->message.gs_cause == GSGW_GS_DETACHED_FOR_GPRS)
        paging_leave_gs(emulation, mobile, input->node, OUTCOME_FAILED);
    else
        vlr_takes_unreachable(emulation, mobile, input);
}

/* 5.2.2: a response from another location area shows that the association is out of date. */
void vlr_takes_page_response(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                             const struct air *air)
{
    (void)air;
    struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    const struct gsgw_lai *here = lai_of(emulation, mobile->handset.area);
    if (!procedure_stop(emulation, mobile, node, EMULATED_PAGING, OUTCOME_SUCCEEDED))
        return;
    emulation->counters.calls_answered++;
    if (!record)
        return;
    if (!lai_equal(&record->lai, here) && speaks_ts29018(emulation, node))
        record->association = EMULATION_GS_NULL;
    record->radio_contact = true;
    record->lai = *here;
    vlr_connection_opened(emulation, mobile);
}
