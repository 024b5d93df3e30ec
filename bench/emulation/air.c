/* The radio: who hears a message, and what an SGSN does on hearing any. */
#include <assert.h>

#include "bench/emulation/steps.h"

#define WORDS(key, ...) key, ((const char *const[]){__VA_ARGS__, NULL})
#define SCOPES WORDS("in", "ra", "ra+no-gprs", "la", "all")
#define IDENTITIES WORDS("type", "imsi", "imei", "imeisv")
#define RESULTS(gprs_only) WORDS("result", gprs_only, "combined")

/* clang-format off */
const struct air_kind air_kinds[AIR_TYPES] = {
    [AIR_ATTACH_REQUEST] = {"ATTACH-REQUEST", sgsn_takes_attach, AIR_TO_SGSN,
        WORDS("type", "combined", "gprs", "imsi", "gprs-while-imsi-attached")},
    [AIR_ATTACH_COMPLETE] = {"ATTACH-COMPLETE", sgsn_takes_complete, AIR_TO_SGSN},
    [AIR_UPDATE_REQUEST] = {"RAU-REQUEST", sgsn_takes_update, AIR_TO_SGSN,
        WORDS("type", "ra", "combined", "with-imsi-attach", "periodic")},
    [AIR_UPDATE_COMPLETE] = {"RAU-COMPLETE", sgsn_takes_complete, AIR_TO_SGSN},
    [AIR_REALLOCATION_COMPLETE] = {"P-TMSI-REALLOCATION-COMPLETE", sgsn_takes_complete,
        AIR_TO_SGSN},
    [AIR_MOBILE_DETACH_REQUEST] = {"DETACH-REQUEST", sgsn_takes_mobile_detach, AIR_TO_SGSN,
        WORDS("type", "0", "gprs", "imsi", "combined")},
    [AIR_NETWORK_DETACH_ACCEPT] = {"DETACH-ACCEPT", sgsn_takes_detach_accept, AIR_TO_SGSN},
    [AIR_IDENTITY_RESPONSE] = {"IDENTITY-RESPONSE", sgsn_takes_identity, AIR_TO_SGSN, IDENTITIES},
    [AIR_GPRS_PAGE_RESPONSE] = {"GPRS-PAGE-RESPONSE", NULL, AIR_TO_SGSN},
    [AIR_CELL_UPDATE] = {"CELL-UPDATE", NULL, AIR_TO_OWN_SGSN},
    [AIR_UPLINK_DATA] = {"DATA", sgsn_takes_data, AIR_TO_OWN_SGSN},
    [AIR_UPLINK_TUNNEL] = {"TOM", sgsn_takes_uplink_tunnel, AIR_TO_OWN_SGSN},
    [AIR_ACTIVATE_REQUEST] = {"ACTIVATE-PDP-REQUEST", sgsn_takes_activation, AIR_TO_OWN_SGSN},
    [AIR_SECONDARY_REQUEST] = {"ACTIVATE-SECONDARY-REQUEST", sgsn_takes_activation,
        AIR_TO_OWN_SGSN},
    [AIR_MOBILE_DEACTIVATE] = {"DEACTIVATE-PDP-REQUEST", sgsn_takes_deactivation, AIR_TO_OWN_SGSN},

    [AIR_ATTACH_ACCEPT] = {"ATTACH-ACCEPT", mobile_takes_accept, AIR_TO_MOBILE,
        RESULTS("gprs-only")},
    [AIR_UPDATE_ACCEPT] = {"RAU-ACCEPT", mobile_takes_accept, AIR_TO_MOBILE, RESULTS("ra-only")},
    [AIR_ATTACH_REJECT] = {"ATTACH-REJECT", mobile_takes_reject},
    [AIR_UPDATE_REJECT] = {"RAU-REJECT", mobile_takes_reject},
    [AIR_REALLOCATION_COMMAND] = {"P-TMSI-REALLOCATION-COMMAND", mobile_takes_reallocation},
    [AIR_MOBILE_DETACH_ACCEPT] = {"DETACH-ACCEPT"},
    [AIR_MOBILE_DETACH_REJECT] = {"DETACH-REJECT"},
    [AIR_NETWORK_DETACH_REQUEST] = {"DETACH-REQUEST", mobile_takes_network_detach, AIR_TO_MOBILE,
        WORDS("type", "0", "re-attach", "no-re-attach", "imsi", "delete-and-re-attach")},
    [AIR_IDENTITY_REQUEST] = {"IDENTITY-REQUEST", mobile_takes_identity_request, AIR_TO_MOBILE,
        IDENTITIES},
    [AIR_GPRS_PAGE] = {"GPRS-PAGE", mobile_takes_gprs_page, AIR_TO_MOBILE, SCOPES},
    [AIR_DOWNLINK_DATA] = {"DATA", mobile_takes_data},
    [AIR_DOWNLINK_TUNNEL] = {"TOM", mobile_takes_tunnel},
    [AIR_MM_INFORMATION] = {"GMM-INFORMATION", mobile_takes_mm_information},
    [AIR_ACTIVATE_ACCEPT] = {"ACTIVATE-PDP-ACCEPT", mobile_takes_activation_answer},
    [AIR_ACTIVATE_REJECT] = {"ACTIVATE-PDP-REJECT", mobile_takes_activation_answer},
    [AIR_SECONDARY_ACCEPT] = {"ACTIVATE-SECONDARY-ACCEPT", mobile_takes_activation_answer},
    [AIR_SECONDARY_REJECT] = {"ACTIVATE-SECONDARY-REJECT", mobile_takes_activation_answer},
    [AIR_REQUEST_ACTIVATION] = {"REQUEST-PDP-ACTIVATION", mobile_takes_activation_request},
    [AIR_MODIFY] = {"MODIFY-PDP-REQUEST", mobile_takes_modification},
    [AIR_NETWORK_DEACTIVATE] = {"DEACTIVATE-PDP-REQUEST", mobile_takes_deactivation},

    [AIR_CIRCUIT_PAGE] = {"CS-PAGE", mobile_takes_circuit_page, AIR_TO_MOBILE, SCOPES},
    [AIR_CIRCUIT_PAGE_RESPONSE] = {"CS-PAGE-RESPONSE", vlr_takes_page_response, AIR_TO_MSC},
    [AIR_CIRCUIT_UPDATE] = {"CS-UPDATE-REQUEST", vlr_takes_circuit_update, AIR_TO_MSC},
    [AIR_CIRCUIT_ACCEPT] = {"CS-UPDATE-ACCEPT", mobile_takes_circuit_answer},
    [AIR_CIRCUIT_REJECT] = {"CS-UPDATE-REJECT", mobile_takes_circuit_answer},
    [AIR_CIRCUIT_DETACH] = {"CS-IMSI-DETACH", vlr_takes_circuit_detach, AIR_TO_MSC},
    [AIR_CIRCUIT_IDENTITY_REQUEST] = {"CS-IDENTITY-REQUEST", mobile_takes_circuit_identity_request,
        AIR_TO_MOBILE, IDENTITIES},
    [AIR_CIRCUIT_IDENTITY_RESPONSE] = {"CS-IDENTITY-RESPONSE", vlr_takes_identity, AIR_TO_MSC,
        IDENTITIES},
};
/* clang-format on */

static bool is_paged_here(const struct emulation *emulation, uint16_t node, uint16_t area,
                          const struct air *page)
{
    const struct emulation_area *cell = &emulation->areas[area];
    switch (page->detail) {
    case PAGE_ROUTING_AREA:
        return area == page->area;
    case PAGE_WITH_NO_GPRS:
        return area == page->area ||
               (cell->sgsn == EMULATION_NONE && same_location_area(emulation, area, page->area));
    case PAGE_LOCATION_AREA:
        return lai_equal(&cell->cell.lai, &page->page.lai) &&
               (cell->sgsn == node || cell->sgsn == EMULATION_NONE ||
                emulation->nodes[node].plan.role == EMULATION_VLR);
    default:
        return emulation->nodes[node].plan.role == EMULATION_VLR
                   ? vlr_serves(emulation, node, area)
                   : cell->sgsn == node && (!page->page.vlr || area_has_vlr(cell, page->page.vlr));
    }
}

static bool is_heard(const struct emulation *emulation, const struct mobile *mobile, uint16_t node,
                     const struct air *air)
{
    const struct handset *handset = &mobile->handset;
    if (air_kinds[air->type].way != AIR_TO_MOBILE)
        return !(handset->traits & EMULATION_OUT_OF_COVERAGE);
    if (!handset_has_radio(handset))
        return false;
    if (air->type == AIR_GPRS_PAGE || air->type == AIR_CIRCUIT_PAGE)
        return is_paged_here(emulation, node, handset->area, air);
    return emulation->areas[handset->area].sgsn == node ||
           emulation->nodes[node].plan.role == EMULATION_VLR;
}

void air_send(struct emulation *emulation, struct mobile *mobile, uint16_t node,
              const struct air *air)
{
    bool lost = !is_heard(emulation, mobile, node, air);
    if (UNLIKELY(emulation->to_lose[air->type])) {
        emulation->to_lose[air->type]--;
        lost = true;
    }
    if (UNLIKELY(emulation->hooks.observe))
        air_observe(emulation, node, air, lost);
    if (lost)
        return;
    assert(emulation->queue_end - emulation->queue_first < AIR_QUEUE - 1);
    emulation->queue[emulation->queue_end++ % AIR_QUEUE] = (struct queued_air){mobile, node, *air};
}

/* The COMPLETE of an accept that forced to standby does not start READY again. */
static bool is_complete(const struct air *air)
{
    return air->type == AIR_ATTACH_COMPLETE || air->type == AIR_UPDATE_COMPLETE;
}

void air_send_up(struct emulation *emulation, struct mobile *mobile, struct air air)
{
    uint16_t sgsn = emulation->areas[mobile->handset.area].sgsn;
    air.ptmsi = mobile->handset.ptmsi;
    mobile->handset.standby &= is_complete(&air);
    if (sgsn != EMULATION_NONE)
        air_send(emulation, mobile, sgsn, &air);
}

static air_handler *handler_of(const struct emulation *emulation, uint16_t node, uint8_t type)
{
    air_handler *const *own = dialect_of(emulation, node)->air_handlers;
    return own && own[type] ? own[type] : air_kinds[type].handle;
}

static void sgsn_hears(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                       const struct air *air)
{
    const struct air_kind *kind = &air_kinds[air->type];
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    const struct emulation_dialect *dialect = dialect_of(emulation, node);
    if (UNLIKELY(dialect->discards_uplink) && record && dialect->discards_uplink(record)) {
        OBSERVE(emulation, node, node, "DISCARDED");
        return;
    }
    idle_restart(emulation, mobile);
    if (mobile->extras)
        hlr_notes_presence(emulation, mobile->extras);
    if (record) {
        record->unreachable = record->suspended = false;
        record->standby &= is_complete(air);
    }
    if (kind->way == AIR_TO_OWN_SGSN && !sgsn_has_attached(record)) {
        network_detach_start(emulation, mobile, node, EMULATION_REATTACH,
                             CAUSE_IMPLICITLY_DETACHED);
        return;
    }
    air_handler *handle = handler_of(emulation, node, air->type);
    if (handle)
        handle(emulation, mobile, node, air);
    if (mobile->procedures) {
        if (air->type != AIR_IDENTITY_RESPONSE)
            ptmsi_used(emulation, mobile, node, air->ptmsi);
        gprs_paging_answered(emulation, mobile, node);
    }
    alert_report_activity(emulation, mobile, node);
}

bool air_settle(struct emulation *emulation)
{
    while (emulation->queue_first != emulation->queue_end) {
        const struct queued_air *next = &emulation->queue[emulation->queue_first++ % AIR_QUEUE];
        const struct air_kind *kind = &air_kinds[next->air.type];
        if (kind->way == AIR_TO_SGSN || kind->way == AIR_TO_OWN_SGSN)
            sgsn_hears(emulation, next->mobile, next->node, &next->air);
        else if (kind->handle)
            handler_of(emulation, next->node, next->air.type)(emulation, next->mobile, next->node,
                                                              &next->air);
    }
    emulation->queue_first = emulation->queue_end = 0; /* so that few entries are ever warm */
    return true;
}

bool emulation_lose(struct emulation *emulation, const char *name, unsigned count)
{
    bool known = false;
    for (size_t type = 0; type < AIR_TYPES; type++) {
        if (strcmp(name, air_kinds[type].name) == 0) {
            emulation->to_lose[type] = count;
            known = true;
        }
    }
    return known;
}
