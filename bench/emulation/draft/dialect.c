/* Where the draft's nodes leave the procedures of TS 29.018. The gateway's code has no part here.
 */
#include "bench/emulation/draft/draft.h"
#include "bench/emulation/draft/steps.h"

/* Decoding has checked the direction. */
static draft_handler *const handlers[] = {
    [GSGW_DRAFT_PAGING] = draft_takes_page,
    [GSGW_DRAFT_PAGING_FAILURE] = draft_takes_paging_failure,
    [GSGW_DRAFT_MOBILE_STATUS] = draft_takes_status,
    [GSGW_DRAFT_SUSPEND] = draft_takes_suspend,
    [GSGW_DRAFT_RESUME] = draft_takes_resume,
    [GSGW_DRAFT_RESUME_ACK] = draft_takes_resume_ack,
    [GSGW_DRAFT_UPDATE_REQUEST] = draft_takes_update,
    [GSGW_DRAFT_UPDATE_ACCEPT] = draft_takes_accept,
    [GSGW_DRAFT_UPDATE_REJECT] = draft_takes_reject,
    [GSGW_DRAFT_RESET] = draft_takes_reset,
    [GSGW_DRAFT_RESET_ACK] = draft_takes_reset_ack,
    [GSGW_DRAFT_IDENTITY_REQUEST] = draft_takes_identity_request,
    [GSGW_DRAFT_IDENTITY_RESPONSE] = draft_takes_identity,
    [GSGW_DRAFT_MM_INFORMATION] = draft_takes_mm_information,
    [GSGW_DRAFT_GPRS_DETACH] = draft_takes_gprs_detach,
    [GSGW_DRAFT_GPRS_DETACH_ACK] = draft_takes_detach_ack,
    [GSGW_DRAFT_IMSI_DETACH] = draft_takes_imsi_detach,
    [GSGW_DRAFT_IMSI_DETACH_ACK] = draft_takes_detach_ack,
};

/* What the procedures that both dialects have may send. The draft's node keeps the rest to itself.
 */
static draft_wording *const wordings[GSGW_BSSAP_MS_UNREACHABLE + 1] = {
    [GSGW_BSSAP_LOCATION_UPDATE_REQUEST] = draft_word_update,
    [GSGW_BSSAP_LOCATION_UPDATE_ACCEPT] = draft_word_answer,
    [GSGW_BSSAP_LOCATION_UPDATE_REJECT] = draft_word_answer,
    [GSGW_BSSAP_RESET_INDICATION] = draft_word_reset,
    [GSGW_BSSAP_RESET_ACK] = draft_word_reset,
    [GSGW_BSSAP_MS_INFORMATION_REQUEST] = draft_word_identity_request,
    [GSGW_BSSAP_MS_INFORMATION_RESPONSE] = draft_word_identity,
    [GSGW_BSSAP_MM_INFORMATION_REQUEST] = draft_word_mm_information,
};

/* clang-format off */
static const struct procedure_kind procedures[PROCEDURE_KINDS] = {
    [EMULATED_PAGING] =          {EMULATION_T5, draft_paging_transmit, paging_fail},
    [WAIT_CALL] =                {EMULATION_T_CALL, NULL, draft_call_ends},
    [EMULATED_RESUME] =          {EMULATION_DRAFT_T11, draft_resume_transmit, draft_resume_expire},
    [EMULATED_LOCATION_UPDATE] = {EMULATION_T3210, NULL, location_update_expire},
    [EMULATED_VLR_UPDATE] =      {NO_TIMER, NULL, draft_update_answer},
    [EMULATED_GPRS_DETACH] =     {EMULATION_T3223, draft_detach_transmit, draft_gprs_detach_expire},
    [EMULATED_EXPLICIT_DETACH] = {EMULATION_T3222, draft_detach_transmit, draft_imsi_detach_expire},
    [EMULATED_VLR_RESET] =       {EMULATION_T1, reset_transmit, reset_expire},
    [EMULATED_SGSN_RESET] =      {EMULATION_DRAFT_T11, reset_transmit, reset_expire},
    [WAIT_SGSN_GUARD] =          {EMULATION_T2, NULL, draft_guard_expire},
    [WAIT_VLR_GUARD] =           {EMULATION_T12, NULL, draft_guard_expire},
    [EMULATED_MS_INFORMATION] =  {EMULATION_T3, ms_information_transmit, NULL},
};
/* clang-format on */

static air_handler *const air_handlers[AIR_TYPES] = {
    [AIR_ATTACH_REQUEST] = draft_takes_attach,
    [AIR_UPDATE_REQUEST] = draft_takes_routing_area_update,
    [AIR_CELL_UPDATE] = draft_takes_cell_update,
    [AIR_MOBILE_DETACH_REQUEST] = draft_takes_mobile_detach,
    [AIR_CIRCUIT_PAGE_RESPONSE] = draft_takes_page_response,
};

static size_t write_out(struct emulation *emulation, uint16_t node,
                        struct gsgw_draft_message *message, uint8_t *buffer)
{
    message->present |= message->imsi ? DRAFT_IE(IMSI) : 0;
    size_t length = gsgw_draft_encode(message, buffer, EMULATION_MESSAGE_MAX);
    if (length == 0)
        report(emulation, node, "cannot-encode");
    return length;
}

void draft_send(struct emulation *emulation, uint16_t node, gsgw_digits to,
                struct gsgw_draft_message message)
{
    uint8_t octets[EMULATION_MESSAGE_MAX];
    size_t length = write_out(emulation, node, &message, octets);
    gs_send_octets(emulation, node, to, message.imsi, (struct gsgw_octets){octets, length});
}

void draft_send_cause(struct emulation *emulation, uint16_t node, gsgw_digits to, uint8_t type,
                      gsgw_digits imsi, uint8_t cause)
{
    draft_send(emulation, node, to,
               (struct gsgw_draft_message){type, DRAFT_IE(CAUSE), .imsi = imsi, .cause = cause});
}

static size_t encode(struct emulation *emulation, uint16_t node,
                     const struct gsgw_bssap_message *meant, uint8_t *buffer)
{
    struct gsgw_draft_message said = {.imsi = HAS(meant, IMSI) ? meant->imsi : 0};
    if (!wordings[meant->type] || !wordings[meant->type](meant, &said))
        return 0;
    if (said.type == GSGW_DRAFT_UPDATE_REQUEST) {
        const struct mobile *mobile = &emulation->mobiles[emulation_mobile(emulation, said.imsi)];
        bool is_class_a = mobile->handset.traits & EMULATION_CLASS_A;
        said.ms_class = is_class_a ? GSGW_DRAFT_CLASS_A : GSGW_DRAFT_CLASS_B;
    }
    return write_out(emulation, node, &said, buffer);
}

/* 16.1.3: only an SGSN can say that something is wrong, and only about a subscriber. */
static void refuse(struct emulation *emulation, const struct gs_input *input, uint8_t cause)
{
    gsgw_digits imsi;
    if (emulation->nodes[input->node].plan.role == EMULATION_SGSN &&
        gsgw_bssap_imsi(input->octets.at, input->octets.length, &imsi))
        draft_send_cause(emulation, input->node, input->from, GSGW_DRAFT_MOBILE_STATUS, imsi,
                         cause);
}

static bool decode(struct emulation *emulation, struct gs_input *input)
{
    bool at_vlr = emulation->nodes[input->node].plan.role == EMULATION_VLR;
    struct gsgw_draft_message message = {0};
    struct gsgw_bssap_verdict verdict = gsgw_draft_decode(
        input->octets.at, input->octets.length, at_vlr ? GSGW_TO_VLR : GSGW_TO_SGSN, &message);
    if (verdict.action == GSGW_BSSAP_SEND_STATUS)
        gs_refuse(emulation, input, verdict.cause);
    else if (verdict.action == GSGW_BSSAP_DISCARD)
        report(emulation, input->node, "message-refused");
    if (verdict.action != GSGW_BSSAP_ACCEPT)
        return false;

    uint32_t index =
        DRAFT_HAS(&message, IMSI) ? emulation_mobile(emulation, message.imsi) : EMULATION_NO_MOBILE;
    input->message =
        (struct gsgw_bssap_message){.present = message.present & IE(IMSI), .imsi = message.imsi};
    handlers[message.type](emulation,
                           index == EMULATION_NO_MOBILE ? NULL : &emulation->mobiles[index], input,
                           &message);
    return false;
}

static bool lacks(enum emulation_procedure procedure, uint8_t type)
{
    if (procedure == EMULATED_MS_INFORMATION)
        return !draft_identity_type(type);
    return procedure == EMULATED_ALERT || procedure == EMULATED_TUNNEL ||
           procedure == EMULATED_TMSI_REALLOCATION;
}

const struct emulation_dialect emulation_draft = {
    .encode = encode,
    .decode = decode,
    .refuse = refuse,
    .procedures = procedures,
    .air_handlers = air_handlers,
    .lacks = lacks,
    .discards_uplink = draft_discards_uplink,
    .detach = draft_detach,
};
