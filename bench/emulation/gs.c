/* The nodes' way into and out of Gs. */
#include "bench/emulation/steps.h"

/* Decoding has checked the direction, so a type names its receiver's role too. */
static gs_handler *const handlers[] = {
    [GSGW_BSSAP_PAGING_REQUEST] = sgsn_takes_page,
    [GSGW_BSSAP_PAGING_REJECT] = vlr_takes_page_reject,
    [GSGW_BSSAP_MS_UNREACHABLE] = vlr_takes_unreachable,
    [GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST] = sgsn_takes_tunnel,
    [GSGW_BSSAP_UPLINK_TUNNEL_REQUEST] = vlr_takes_tunnel,
    [GSGW_BSSAP_LOCATION_UPDATE_REQUEST] = vlr_takes_update,
    [GSGW_BSSAP_LOCATION_UPDATE_ACCEPT] = sgsn_takes_accept,
    [GSGW_BSSAP_LOCATION_UPDATE_REJECT] = sgsn_takes_reject,
    [GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE] = vlr_takes_tmsi_complete,
    [GSGW_BSSAP_ALERT_REQUEST] = sgsn_takes_alert,
    [GSGW_BSSAP_ALERT_ACK] = vlr_takes_alert_answer,
    [GSGW_BSSAP_ALERT_REJECT] = vlr_takes_alert_answer,
    [GSGW_BSSAP_MS_ACTIVITY_INDICATION] = NULL, /* it changes no state (7.2.4) */
    [GSGW_BSSAP_GPRS_DETACH_INDICATION] = vlr_takes_detach,
    [GSGW_BSSAP_GPRS_DETACH_ACK] = sgsn_takes_detach_ack,
    [GSGW_BSSAP_IMSI_DETACH_INDICATION] = vlr_takes_detach,
    [GSGW_BSSAP_IMSI_DETACH_ACK] = sgsn_takes_detach_ack,
    [GSGW_BSSAP_RESET_INDICATION] = node_takes_reset,
    [GSGW_BSSAP_RESET_ACK] = node_takes_reset_ack,
    [GSGW_BSSAP_MS_INFORMATION_REQUEST] = sgsn_takes_ms_information,
    [GSGW_BSSAP_MS_INFORMATION_RESPONSE] = vlr_takes_ms_information,
    [GSGW_BSSAP_MM_INFORMATION_REQUEST] = sgsn_takes_mm_information,
    [GSGW_BSSAP_MOBILE_STATUS] = node_takes_status,
};

static size_t encode_ts29018(struct emulation *emulation, uint16_t node,
                             const struct gsgw_bssap_message *message, uint8_t *buffer)
{
    size_t length = gsgw_bssap_encode(message, buffer, EMULATION_MESSAGE_MAX);
    if (UNLIKELY(length == 0))
        report(emulation, node, "cannot-encode");
    return length;
}

static void refuse_ts29018(struct emulation *emulation, const struct gs_input *input, uint8_t cause)
{
    uint8_t status[EMULATION_MESSAGE_MAX];
    gsgw_digits imsi = 0;
    size_t length = gsgw_bssap_status_reply(input->octets.at, input->octets.length, cause, status,
                                            sizeof status);
    gsgw_bssap_imsi(status, length, &imsi);
    gs_send_octets(emulation, input->node, input->from, imsi, (struct gsgw_octets){status, length});
    status_sent(emulation, input, imsi);
}

/* Clause 16. The codec has the rules that need no state. */
static bool decode_ts29018(struct emulation *emulation, struct gs_input *input)
{
    bool at_vlr = emulation->nodes[input->node].plan.role == EMULATION_VLR;
    struct gsgw_bssap_verdict verdict =
        gsgw_bssap_decode(input->octets.at, input->octets.length,
                          at_vlr ? GSGW_TO_VLR : GSGW_TO_SGSN, &input->message);
    if (UNLIKELY(verdict.action == GSGW_BSSAP_SEND_STATUS))
        gs_refuse(emulation, input, verdict.cause);
    return verdict.action == GSGW_BSSAP_ACCEPT;
}

const struct emulation_dialect emulation_ts29018 = {
    .encode = encode_ts29018, .decode = decode_ts29018, .refuse = refuse_ts29018};

void gs_send_octets(struct emulation *emulation, uint16_t node, gsgw_digits to, gsgw_digits imsi,
                    struct gsgw_octets octets)
{
    if (octets.length == 0)
        return;
    emulation->counters.sent[octets.at[0]]++;
    emulation->hooks.send(emulation->hooks.context, node, to, imsi, octets);
}

void gs_send(struct emulation *emulation, uint16_t node, gsgw_digits to,
             const struct gsgw_bssap_message *message)
{
    uint8_t octets[EMULATION_MESSAGE_MAX];
    size_t length = emulation->nodes[node].plan.dialect->encode(emulation, node, message, octets);
    gs_send_octets(emulation, node, to, HAS(message, IMSI) ? message->imsi : 0,
                   (struct gsgw_octets){octets, length});
}

void gs_answer(struct emulation *emulation, const struct gs_input *input, uint8_t type,
               uint8_t cause)
{
    struct gsgw_bssap_message answer;
    gs_begin(&answer, type, input->message.imsi, cause ? IE(GS_CAUSE) : 0);
    answer.gs_cause = cause;
    gs_send(emulation, input->node, input->from, &answer);
}

void gs_indicate(struct emulation *emulation, struct mobile *mobile, uint8_t type)
{
    struct gsgw_bssap_message message;
    gs_begin(&message, type, mobile->imsi, IE(CGI));
    message.cgi = emulation->areas[mobile->sgsn.area].cell;
    gs_send(emulation, mobile->sgsn.node, emulation->numbers[mobile->sgsn.vlr], &message);
}

void gs_refuse(struct emulation *emulation, const struct gs_input *input, uint8_t cause)
{
    report(emulation, input->node, "message-refused");
    emulation->nodes[input->node].plan.dialect->refuse(emulation, input, cause);
}

/*
 * 4.1.1: a VLR in Gs-NULL ignores what an SGSN says about the mobile, but for an update or a
 * detach. It may alert in any state (7.2.1), so it also takes the answer while T7 runs. Resets
 * concern no single association, and clause 16 applies in every state.
 */
static bool is_ignored(struct emulation *emulation, struct mobile *mobile,
                       const struct gs_input *input)
{
    switch (input->message.type) {
    case GSGW_BSSAP_ALERT_ACK:
    case GSGW_BSSAP_ALERT_REJECT:
        if (procedure_find(emulation, mobile, input->node, EMULATED_ALERT))
            return false;
        break;
    case GSGW_BSSAP_PAGING_REJECT:
    case GSGW_BSSAP_MS_UNREACHABLE:
    case GSGW_BSSAP_TMSI_REALLOCATION_COMPLETE:
    case GSGW_BSSAP_MS_ACTIVITY_INDICATION:
    case GSGW_BSSAP_MS_INFORMATION_RESPONSE:
    case GSGW_BSSAP_UPLINK_TUNNEL_REQUEST:
        break;
    default:
        return false;
    }
    const struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    return !record || record->association == EMULATION_GS_NULL;
}

static void dispatch(struct emulation *emulation, const struct gs_input *input)
{
    const struct gsgw_bssap_message *message = &input->message;
    uint32_t index =
        HAS(message, IMSI) ? emulation_mobile(emulation, message->imsi) : EMULATION_NO_MOBILE;
    struct mobile *mobile = index == EMULATION_NO_MOBILE ? NULL : &emulation->mobiles[index];
    if (is_ignored(emulation, mobile, input)) {
        OBSERVE(emulation, input->node, input->node, "IGNORED-IN-GS-NULL");
        if (message->type == GSGW_BSSAP_UPLINK_TUNNEL_REQUEST)
            count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_FAILED);
    } else if (handlers[message->type]) {
        handlers[message->type](emulation, mobile, input);
    }
}

void emulation_receive(struct emulation *emulation, uint16_t node, gsgw_digits from,
                       struct gsgw_octets message)
{
    const struct node_state *receiver = &emulation->nodes[node];
    struct gs_input input;
    input.node = node;
    input.from = from;
    input.octets = message;
    if (message.length)
        emulation->counters.received[message.at[0]]++;
    if (!receiver->conduct.silent && receiver->plan.dialect->decode(emulation, &input))
        dispatch(emulation, &input);
    air_settle(emulation);
}
