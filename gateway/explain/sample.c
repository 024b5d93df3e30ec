#include "gateway/explain/sample.h"

#include "gateway/codec/bssap/ie.h"

/* The least that the type may have, and the IMSI even where it is optional. */
static uint64_t ies_of(uint8_t type, enum node_role sender)
{
    if (type == GSGW_BSSAP_RESET_INDICATION || type == GSGW_BSSAP_RESET_ACK)
        return GSGW_IE_BIT(sender == ROLE_SGSN ? GSGW_IE_SGSN_NUMBER : GSGW_IE_VLR_NUMBER);
    return GSGW_IE_BIT(GSGW_IE_IMSI) | bssap_mandatory_ies(type);
}

static size_t compose_gs(const struct node *from, const struct sample *sample,
                         uint8_t gs[GSGW_SCCP_DATA_MAX])
{
    static const uint8_t filler[] = {GSGW_BSSAP_PAGING_REQUEST};
    const struct gsgw_lai lai = {{1, 1, false}, 1};
    struct gsgw_bssap_message message = {
        .type = sample->type,
        .present = ies_of(sample->type, from->role),
        .imsi = sample->imsi,
        .vlr_number = from->number,
        .sgsn_number = from->number,
        .lai = lai,
        .cgi.lai = lai,
        .gs_cause = GSGW_GS_DETACHED_FOR_NON_GPRS,
        .update_type = GSGW_UPDATE_NORMAL,
        .classmark1 = GSGW_CLASSMARK1_FROM_SGSN,
        .reject_cause = GSGW_REJECT_NETWORK_FAILURE,
        .gprs_detach_type = GSGW_GPRS_DETACH_BY_MS,
        .imsi_detach_type = GSGW_IMSI_DETACH_EXPLICIT,
        .information_requested = GSGW_REQUEST_IMEI,
        .erroneous_message = {filler, sizeof filler},
        .tunnel.payload = {filler, sizeof filler},
    };
    size_t length = gsgw_bssap_encode(&message, gs, GSGW_SCCP_DATA_MAX);
    struct gsgw_octets area;
    if (sample->has_lai && (gsgw_bssap_find(gs, length, GSGW_IE_CGI, &area) ||
                            gsgw_bssap_find(gs, length, GSGW_IE_LAI, &area)))
        for (size_t i = 0; i < LAI_LENGTH; i++)
            gs[area.at - gs + i] = (uint8_t)(sample->lai >> 8 * (LAI_LENGTH - 1 - i));
    return length;
}

static struct gsgw_octets encode(enum gsgw_variant variant, struct gsgw_sccp_address address,
                                 uint8_t buffer[GSGW_SCCP_ADDRESS_MAX])
{
    return (struct gsgw_octets){
        buffer, gsgw_sccp_address_encode(variant, &address, buffer, GSGW_SCCP_ADDRESS_MAX)};
}

bool sample_compose(const struct topology *topology, const struct sample *sample,
                    uint8_t buffer[LINKS_COMPOSE_SIZE], struct gsgw_m3ua_data *data)
{
    const struct node *from = &topology->nodes[sample->from];
    enum gsgw_variant variant = topology->variant;
    uint8_t gs[GSGW_SCCP_DATA_MAX], called[GSGW_SCCP_ADDRESS_MAX], calling[GSGW_SCCP_ADDRESS_MAX];
    struct gsgw_sccp_message sccp = {
        .type = GSGW_SCCP_UDT,
        .called =
            encode(variant,
                   sample->called ? gsgw_sccp_title_address(variant, sample->called, sample->ssn)
                                  : gsgw_sccp_subsystem_address(variant, sample->dpc, sample->ssn),
                   called),
        .calling =
            encode(variant, gsgw_sccp_title_address(variant, from->number, from->ssn), calling),
        .data = {gs, compose_gs(from, sample, gs)}};
    *data = (struct gsgw_m3ua_data){
        .payload = {buffer, gsgw_sccp_encode(&sccp, buffer, LINKS_COMPOSE_SIZE)},
        .opc = from->point_code,
        .dpc = sample->dpc,
        .si = GSGW_M3UA_SI_SCCP,
        .ni = topology->network_indicator};
    return sccp.data.length && data->payload.length;
}
