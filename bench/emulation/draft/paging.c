/* Paging for circuit switched services (clause 5). */
#include "bench/emulation/draft/steps.h"
#include "bench/emulation/words.h"

#define CELLS_BY_ROUTING_AREA 7 /* the discriminator 0111 of PAGING_CS */

/* The VLR: 5.2. Without a location area that it can trust, it names no cells. */

void draft_paging_transmit(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *procedure)
{
    const struct vlr_record *record = vlr_record_at(emulation, mobile, procedure->node);
    if (!record)
        return;
    if (record->association == EMULATION_GS_NULL || record->suspended) {
        page_over_a(emulation, mobile);
        return;
    }
    uint8_t area[5];
    draft_send(emulation, record->node, emulation->numbers[record->sgsn],
               (struct gsgw_draft_message){
                   .type = GSGW_DRAFT_PAGING,
                   .present = (record->tmsi_confirmed ? DRAFT_IE(TMSI) : 0) |
                              (record->radio_contact ? DRAFT_IE(CELLS) : 0),
                   .imsi = mobile->imsi,
                   .tmsi = record->tmsi,
                   .cells = gsgw_draft_cells_of(&record->lai, area),
               });
}

/* 5.3. The draft knows one cause. Any other that ends the association leads over A as well. */
void draft_takes_paging_failure(struct emulation *emulation, struct mobile *mobile,
                                struct gs_input *input, const struct gsgw_draft_message *message)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    if (!record || message->cause == GSGW_GS_MS_UNREACHABLE) {
        vlr_takes_unreachable(emulation, mobile, input);
        return;
    }
    bool is_paging = procedure_find(emulation, mobile, input->node, EMULATED_PAGING);
    if (emulation->numbers[record->sgsn] == input->from) {
        record->association = EMULATION_GS_NULL;
        if (is_paging)
            record->detach_cause = GSGW_GS_DETACHED_FOR_GPRS;
    }
    if (is_paging)
        page_over_a(emulation, mobile);
}

void draft_takes_status(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                        const struct gsgw_draft_message *message)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    if (message->cause != GSGW_DRAFT_MOVED_TO_ANOTHER_VLR)
        report(emulation, input->node, "status-received");
    else if (record && emulation->numbers[record->sgsn] == input->from)
        record->association = EMULATION_GS_NULL;
}

/* The SGSN: 5.3. It never repeats a page. */

static void adopt_vlr(struct emulation *emulation, struct mobile *mobile, gsgw_digits vlr)
{
    struct sgsn_record *record = &mobile->sgsn;
    if (record->association != EMULATION_GS_ASSOCIATED || emulation->numbers[record->vlr] == vlr)
        return;
    peer_id sender = peer_of(emulation, vlr);
    if (sender == NO_PEER)
        return;
    draft_send_cause(emulation, record->node, emulation->numbers[record->vlr],
                     GSGW_DRAFT_MOBILE_STATUS, mobile->imsi, GSGW_DRAFT_MOVED_TO_ANOTHER_VLR);
    record->vlr = sender;
}

/* The PAGING_CS on Gb, of which the emulated radio needs only the area and the identity. */
static void observe_paging_cs(struct emulation *emulation, uint16_t node, const struct air *page,
                              const struct gsgw_draft_message *request)
{
    struct words words = {0};
    words_add(&words, "PAGING_CS");
    if (page->detail == PAGE_ROUTING_AREA) {
        const struct gsgw_cgi *cell = &emulation->areas[page->area].cell;
        words_add(&words, "discriminator=%u rac=%u", CELLS_BY_ROUTING_AREA, cell->rac);
    } else if (DRAFT_HAS(request, CELLS)) {
        words_add(&words, "discriminator=%u", request->cells.discriminator);
        if (request->cells.discriminator == GSGW_DRAFT_CELLS_ALL)
            words_add_octets(&words, "to-bss", request->cells.list);
    }
    if (!page->drx_unknown)
        words_add(&words, "drx classmark");
    words_add(&words, "channel=%u", request->channel_needed);
    if (DRAFT_HAS(request, PRIORITY))
        words_add(&words, "priority=%u", request->priority);
    if (DRAFT_HAS(request, SUBSCRIPTION))
        words_add(&words, "subscription=%u", request->subscription);
    observe_text(emulation, node, node, "%s", words.text);
}

/* A list by LAC is completed with the SGSN's own MCC and MNC. */
static bool sole_area(const struct emulation *emulation, uint16_t node,
                      const struct gsgw_draft_cells *cells, struct gsgw_lai *lai)
{
    for (size_t area = 0; area < emulation->area_count; area++)
        if (emulation->areas[area].sgsn == node)
            lai->plmn = lai_of(emulation, area)->plmn;
    return gsgw_draft_area_count(cells) == 1 && gsgw_draft_area(cells, 0, lai);
}

static struct air page_for(const struct emulation *emulation, const struct sgsn_record *record,
                           const struct gs_input *input, const struct gsgw_draft_message *request)
{
    struct air page = {.type = AIR_CIRCUIT_PAGE,
                       .detail = PAGE_EVERYWHERE,
                       .identity = record && DRAFT_HAS(request, TMSI) ? AIR_TMSI : AIR_IMSI,
                       .tmsi = request->tmsi,
                       .drx_unknown = !record,
                       .page.vlr = input->from};
    if (!DRAFT_HAS(request, CELLS) || request->cells.discriminator == GSGW_DRAFT_CELLS_ALL)
        return page;
    if (record) {
        page.detail = PAGE_ROUTING_AREA;
        page.area = record->area;
    } else if (sole_area(emulation, input->node, &request->cells, &page.page.lai)) {
        page.detail = PAGE_LOCATION_AREA;
    }
    return page;
}

void draft_takes_page(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                      const struct gsgw_draft_message *message)
{
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (record && !sgsn_has_attached(record)) {
        draft_send_cause(emulation, input->node, input->from, GSGW_DRAFT_PAGING_FAILURE,
                         message->imsi, GSGW_DRAFT_NOT_ATTACHED);
        return;
    }
    if (record)
        adopt_vlr(emulation, mobile, input->from);
    uint8_t discriminator = message->cells.discriminator;
    if (DRAFT_HAS(message, CELLS) &&
        (discriminator < GSGW_DRAFT_CELLS_BY_LAI || discriminator > GSGW_DRAFT_CELLS_ALL)) {
        report(emulation, input->node, "page-discarded");
        return;
    }
    struct air page = page_for(emulation, record, input, message);
    if (emulation->hooks.observe)
        observe_paging_cs(emulation, input->node, &page, message);
    if (mobile)
        air_send(emulation, mobile, input->node, &page);
}
