/* Paging for non-GPRS services at the SGSN (TS 29.018 5.3) and the mobile (GSM 04.08 4.7.9.2). */
#include "bench/emulation/steps.h"

/* The SGSN */

static bool has_location_area(const struct emulation *emulation, uint16_t node,
                              const struct gsgw_lai *lai)
{
    for (size_t area = 0; area < emulation->area_count; area++)
        if (emulation->areas[area].sgsn == node && lai_equal(lai_of(emulation, area), lai))
            return true;
    return false;
}

/* 5.3 b and d, while SGSN-Reset is true. False if the SGSN pages nowhere. */
static bool aim_by_request(const struct emulation *emulation, const struct gs_input *input,
                           struct air *page)
{
    const struct gsgw_bssap_message *request = &input->message;
    /* 16.11: an LAI that the SGSN does not serve is skipped. */
    if (HAS(request, LAI) && has_location_area(emulation, input->node, &request->lai)) {
        page->detail = PAGE_LOCATION_AREA;
        page->page.lai = request->lai;
        return true;
    }
    page->detail = PAGE_EVERYWHERE;
    page->page.vlr = request->vlr_number;
    return emulation->nodes[input->node].conduct.search == EMULATION_SEARCH_EVERYWHERE;
}

/* 5.3 a and c. False if the SGSN has answered the VLR instead. */
static bool aim_by_record(struct emulation *emulation, const struct gs_input *input,
                          struct sgsn_record *record, struct air *page)
{
    const struct gsgw_bssap_message *request = &input->message;
    const struct emulation_conduct *conduct = &emulation->nodes[input->node].conduct;
    if (!record || record->association == EMULATION_GS_NULL) {
        gs_answer(emulation, input, GSGW_BSSAP_PAGING_REJECT,
                  record ? record->detach_cause : GSGW_GS_IMSI_UNKNOWN);
        return false;
    }
    if (!HAS(request, LAI) && conduct->page_without_lai == EMULATION_BECOMES_UNRELIABLE)
        record->vlr_unreliable = true;
    if (record->unreachable) {
        gs_answer(emulation, input, GSGW_BSSAP_MS_UNREACHABLE, GSGW_GS_MS_UNREACHABLE);
        return false;
    }
    if (HAS(request, LAI) && !lai_equal(&request->lai, lai_of(emulation, record->area)))
        page->identity = AIR_IMSI; /* a TMSI holds only in its own location area */
    page->detail = PAGE_WITH_NO_GPRS;
    page->area = record->area;
    return true;
}

/* The SGSN's record, or `copy` filled with what it has kept since a context transfer; or NULL. */
static struct sgsn_record *record_for_page(struct emulation *emulation, struct mobile *mobile,
                                           uint16_t node, struct sgsn_record *copy)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    const struct procedure *kept =
        record ? NULL : procedure_find(emulation, mobile, node, WAIT_CANCEL_LOCATION);
    if (!kept)
        return record;
    *copy = (struct sgsn_record){
        .area = kept->area, .association = kept->detail, .detach_cause = GSGW_GS_DETACHED_FOR_GPRS};
    return copy;
}

/* The SGSN never repeats a page. */
void sgsn_takes_page(struct emulation *emulation, struct mobile *mobile,
                     const struct gs_input *input)
{
    const struct node_state *sgsn = &emulation->nodes[input->node];
    struct sgsn_record copy, *record = record_for_page(emulation, mobile, input->node, &copy);
    struct air page = {.type = AIR_CIRCUIT_PAGE, .identity = AIR_IMSI};
    if (HAS(&input->message, TMSI) && !(record && record->tmsi_unacknowledged)) {
        page.identity = AIR_TMSI;
        page.tmsi = input->message.tmsi;
    }
    bool by_record = emulation->now >= sgsn->sgsn_reset_until ||
                     (record && sgsn->conduct.page_known == EMULATION_PAGE_BY_RECORD);
    bool pages = by_record ? aim_by_record(emulation, input, record, &page)
                           : aim_by_request(emulation, input, &page);
    if (pages && mobile)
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
