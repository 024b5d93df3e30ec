/* MS identification and MM information (clauses 13 and 14). */
#include "bench/emulation/draft/steps.h"

/* The identities that both dialects can ask for. */
static const struct {
    uint8_t type, requested;
} identities[] = {
    {GSGW_DRAFT_ID_IMEI, GSGW_REQUEST_IMEI},
    {GSGW_DRAFT_ID_IMEISV, GSGW_REQUEST_IMEISV},
    {GSGW_DRAFT_ID_TMSI, GSGW_REQUEST_TMSI},
};

/* The VLR: 13.2 and 14.2 */

uint8_t draft_identity_type(uint8_t information_requested)
{
    for (size_t i = 0; i < COUNT_OF(identities); i++)
        if (identities[i].requested == information_requested)
            return identities[i].type;
    return GSGW_DRAFT_ID_NONE;
}

bool draft_word_identity_request(const struct gsgw_bssap_message *meant,
                                 struct gsgw_draft_message *said)
{
    said->type = GSGW_DRAFT_IDENTITY_REQUEST;
    said->present = DRAFT_IE(IDENTITY_TYPE) | DRAFT_IE(SPARE);
    said->identity_type = draft_identity_type(meant->information_requested);
    return said->identity_type;
}

void draft_takes_identity(struct emulation *emulation, struct mobile *mobile,
                          struct gs_input *input, const struct gsgw_draft_message *message)
{
    const struct procedure *asking =
        procedure_find(emulation, mobile, input->node, EMULATED_MS_INFORMATION);
    bool has_it = asking && message->mobile_identity.type == draft_identity_type(asking->type);
    procedure_stop(emulation, mobile, input->node, EMULATED_MS_INFORMATION,
                   has_it ? OUTCOME_SUCCEEDED : OUTCOME_FAILED);
}

/* The caller gives GSM 04.08's IEs in their order, and the draft has the first four. */
bool draft_word_mm_information(const struct gsgw_bssap_message *meant,
                               struct gsgw_draft_message *said)
{
    struct gsgw_octets rest =
        HAS(meant, MM_INFORMATION) ? meant->mm_information : (struct gsgw_octets){0};
    struct gsgw_bssap_ie name;
    said->type = GSGW_DRAFT_MM_INFORMATION;
    if (rest.length && rest.at[0] == MM_FULL_NAME && gsgw_bssap_next(&rest, &name)) {
        said->present |= DRAFT_IE(FULL_NAME);
        said->full_name = name.value;
    }
    if (rest.length && rest.at[0] == MM_SHORT_NAME && gsgw_bssap_next(&rest, &name)) {
        said->present |= DRAFT_IE(SHORT_NAME);
        said->short_name = name.value;
    }
    if (rest.length >= 2 && rest.at[0] == MM_TIME_ZONE) {
        said->present |= DRAFT_IE(TIME_ZONE);
        said->time_zone = rest.at[1];
        rest = (struct gsgw_octets){rest.at + 2, rest.length - 2};
    }
    if (rest.length > sizeof said->time && rest.at[0] == MM_TIME) {
        said->present |= DRAFT_IE(TIME);
        memcpy(said->time, rest.at + 1, sizeof said->time);
    }
    return true;
}

/* The SGSN: 13.3 and 14.3 */

void draft_takes_identity_request(struct emulation *emulation, struct mobile *mobile,
                                  struct gs_input *input, const struct gsgw_draft_message *message)
{
    for (size_t i = 0; i < COUNT_OF(identities); i++) {
        if (identities[i].type == message->identity_type) {
            input->message.information_requested = identities[i].requested;
            sgsn_takes_ms_information(emulation, mobile, input);
            return;
        }
    }
    draft_send(emulation, input->node, input->from,
               (struct gsgw_draft_message){GSGW_DRAFT_IDENTITY_RESPONSE, DRAFT_IE(MOBILE_IDENTITY),
                                           .imsi = message->imsi,
                                           .mobile_identity = {GSGW_DRAFT_ID_IMSI, message->imsi}});
}

/* The emulated EIR has every terminal on its white list. */
bool draft_word_identity(const struct gsgw_bssap_message *meant, struct gsgw_draft_message *said)
{
    said->type = GSGW_DRAFT_IDENTITY_RESPONSE;
    said->present = DRAFT_IE(MOBILE_IDENTITY) | (HAS(meant, IMEI) ? DRAFT_IE(EIR_RESPONSE) : 0);
    said->eir_response = GSGW_DRAFT_EIR_WHITE;
    if (HAS(meant, IMEI))
        said->mobile_identity = (struct gsgw_draft_identity){GSGW_DRAFT_ID_IMEI, meant->imei};
    else if (HAS(meant, IMEISV))
        said->mobile_identity = (struct gsgw_draft_identity){GSGW_DRAFT_ID_IMEISV, meant->imeisv};
    else if (HAS(meant, TMSI))
        said->mobile_identity = (struct gsgw_draft_identity){GSGW_DRAFT_ID_TMSI, meant->tmsi};
    return true;
}

void draft_takes_mm_information(struct emulation *emulation, struct mobile *mobile,
                                struct gs_input *input, const struct gsgw_draft_message *message)
{
    (void)message;
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (record && record->suspended) /* 6.3 */
        count_outcome(emulation, EMULATED_MM_INFORMATION, OUTCOME_FAILED);
    else
        sgsn_takes_mm_information(emulation, mobile, input);
}
