/* A MOBILE-STATUS abandons the procedure whose message it quotes (TS 29.018 16.1). */
#include "bench/emulation/steps.h"

/* The SGSN goes back to the state before the request, and the mobile tries again. */
static void abandon_update(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *update)
{
    location_update_fail(emulation, mobile, update, GSGW_REJECT_NETWORK_FAILURE);
    mobile->sgsn.association = update->detail;
}

/* The association returns, unless a reset has ended it since. The mobile stays detached. */
static void abandon_detach(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *detach)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, detach->node);
    const struct peer_state *vlr = &emulation->nodes[detach->node].peers[detach->peer];
    if (record && detach->flags & DETACH_WAS_ASSOCIATED && record->vlr == detach->peer &&
        vlr->ended_epoch <= detach->epoch) {
        record->association = EMULATION_GS_ASSOCIATED;
        record->ngaf = detach->flags & DETACH_HAD_NGAF;
        record->vlr_unreliable =
            detach->flags & DETACH_VLR_WAS_UNRELIABLE || vlr->reset_epoch > detach->epoch;
    }
    detach_release_mobile(emulation, mobile, detach);
}

static const struct {
    uint8_t type, kind;
    procedure_step *then;
} quoted[] = {
    {GSGW_BSSAP_LOCATION_UPDATE_REQUEST, EMULATED_LOCATION_UPDATE, abandon_update},
    {GSGW_BSSAP_PAGING_REQUEST, EMULATED_PAGING, paging_fail},
    {GSGW_BSSAP_ALERT_REQUEST, EMULATED_ALERT, NULL},
    {GSGW_BSSAP_GPRS_DETACH_INDICATION, EMULATED_GPRS_DETACH, abandon_detach},
    {GSGW_BSSAP_IMSI_DETACH_INDICATION, EMULATED_EXPLICIT_DETACH, abandon_detach},
    {GSGW_BSSAP_IMSI_DETACH_INDICATION, EMULATED_IMPLICIT_DETACH, abandon_detach},
    {GSGW_BSSAP_MS_INFORMATION_REQUEST, EMULATED_MS_INFORMATION, NULL},
};

/* Unless a later update has made the association that there is now. */
static void withdraw_accept(struct emulation *emulation, struct mobile *mobile,
                            const struct gs_input *input)
{
    struct gsgw_octets octets = input->message.erroneous_message;
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    struct gsgw_bssap_message accept;
    if (!record || record->association != EMULATION_GS_ASSOCIATED ||
        emulation->numbers[record->sgsn] != input->from)
        return;
    bool is_legible = gsgw_bssap_decode(octets.at, octets.length, GSGW_TO_SGSN, &accept).action ==
                      GSGW_BSSAP_ACCEPT;
    if (is_legible && !lai_equal(&accept.lai, &record->lai))
        return;
    procedure_stop(emulation, mobile, input->node, EMULATED_TMSI_REALLOCATION, OUTCOME_FAILED);
    /* Only the refusal of this very TMSI shows that the mobile never got it. */
    if (is_legible && HAS(&accept, MOBILE_IDENTITY) && accept.mobile_identity.is_tmsi &&
        accept.mobile_identity.tmsi == record->tmsi) {
        record->tmsi = record->former_tmsi;
        record->tmsi_confirmed = record->tmsi != 0;
    }
    vlr_restore_association(record);
}

/* Of the refusing ends, only an SGSN that awaits an accept has a procedure to abandon. */
void status_sent(struct emulation *emulation, const struct gs_input *input, gsgw_digits imsi)
{
    uint32_t index = imsi ? emulation_mobile(emulation, imsi) : EMULATION_NO_MOBILE;
    if (index == EMULATION_NO_MOBILE || input->octets.at[0] != GSGW_BSSAP_LOCATION_UPDATE_ACCEPT)
        return;
    struct mobile *mobile = &emulation->mobiles[index];
    struct procedure *update =
        procedure_find(emulation, mobile, input->node, EMULATED_LOCATION_UPDATE);
    if (!update || emulation->numbers[update->peer] != input->from)
        return;
    struct procedure ended = procedure_end(emulation, update, OUTCOME_FAILED);
    abandon_update(emulation, mobile, &ended);
}

void node_takes_status(struct emulation *emulation, struct mobile *mobile,
                       const struct gs_input *input)
{
    struct gsgw_octets erroneous = input->message.erroneous_message;
    uint8_t type = erroneous.length ? erroneous.at[0] : 0;
    struct procedure *reset = reset_find(emulation, input->node, input->from);
    report(emulation, input->node, "status-received");
    if (type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT)
        withdraw_accept(emulation, mobile, input);
    if (type == GSGW_BSSAP_RESET_INDICATION && reset)
        procedure_end(emulation, reset, OUTCOME_FAILED);
    if (type == GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST || type == GSGW_BSSAP_UPLINK_TUNNEL_REQUEST)
        count_outcome(emulation, EMULATED_TUNNEL, OUTCOME_FAILED);

    for (size_t i = 0; i < COUNT_OF(quoted); i++) {
        struct procedure *running = procedure_find(emulation, mobile, input->node, quoted[i].kind);
        if (quoted[i].type != type || !running)
            continue;
        struct procedure ended = procedure_end(emulation, running, OUTCOME_FAILED);
        if (quoted[i].then)
            quoted[i].then(emulation, mobile, &ended);
    }
}
