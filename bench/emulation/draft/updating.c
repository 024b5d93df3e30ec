/* Location updating via GPRS (clause 8). What it shares with TS 29.018 is in the folder above. */
#include "bench/emulation/draft/steps.h"

#define NO_STORED_LAC 0xfffe
#define CAUSE_AUTHENTICATION_FAILED 20 /* the draft names it and gives no value */

/* The SGSN: 8.2 */

/*
 * The causes that reach the mobile as they are: IMSI unknown, the network or the area not allowed,
 * roaming not allowed, and the three about service options.
 */
static bool is_restriction(uint8_t cause)
{
    return cause == 2 || cause == 4 || (cause >= 11 && cause <= 13) || (cause >= 32 && cause <= 34);
}

/* The SGSN's own refusal is for both services, and the VLR is not asked. */
static bool is_refused(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                       enum air_type reject)
{
    uint8_t cause = emulation->nodes[node].conduct.reject_cause;
    if (cause)
        air_send(
            emulation, mobile, node,
            &(struct air){.type = reject,
                          .cause = is_restriction(cause) ? cause : CAUSE_AUTHENTICATION_FAILED});
    return cause;
}

/* An IMSI attach where the association stands is accepted without a word to the VLR. */
void draft_takes_attach(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                        const struct air *air)
{
    if (is_refused(emulation, mobile, node, AIR_ATTACH_REJECT))
        return;
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    if (air->detail != EMULATION_ATTACH_IMSI || !sgsn_has_attached(record) ||
        record->association != EMULATION_GS_ASSOCIATED ||
        procedure_find(emulation, mobile, node, EMULATED_EXPLICIT_DETACH)) {
        sgsn_takes_attach(emulation, mobile, node, air);
        return;
    }
    accept_send(
        emulation, mobile,
        (struct procedure){.node = node, .type = AIR_ATTACH_ACCEPT, .flags = ACCEPT_COMBINED});
}

/* 11.3: after a VLR's failure any routing area update renews the association, a periodic one too.
 */
void draft_takes_routing_area_update(struct emulation *emulation, struct mobile *mobile,
                                     uint16_t node, const struct air *air)
{
    if (is_refused(emulation, mobile, node, AIR_UPDATE_REJECT))
        return;
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    struct air request = *air;
    if (record && record->vlr_unreliable && request.detail == UPDATE_PERIODIC)
        request.detail = UPDATE_COMBINED;
    sgsn_takes_update(emulation, mobile, node, &request);
}

/* 11.3, in brackets: so does a cell update, though data does not. The mobile is told nothing. */
void draft_takes_cell_update(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                             const struct air *air)
{
    (void)air;
    const struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (record->vlr_unreliable && record->association == EMULATION_GS_NULL)
        location_update_start(
            emulation, mobile, &(struct air){.type = AIR_CELL_UPDATE, .old_lai = record->area},
            (struct procedure){.node = node, .type = AIR_CELL_UPDATE, .area = record->area});
}

bool draft_word_update(const struct gsgw_bssap_message *meant, struct gsgw_draft_message *said)
{
    said->type = GSGW_DRAFT_UPDATE_REQUEST;
    said->present = DRAFT_IE(UPDATE_TYPE) | DRAFT_IE(KEY_SEQUENCE) | DRAFT_IE(LAI) |
                    DRAFT_IE(NEW_LAI) | DRAFT_IE(MS_CLASS) | DRAFT_IE(CLASSMARK1);
    said->update_type = meant->update_type;
    said->key_sequence = GSGW_DRAFT_NO_KEY;
    said->classmark1 = meant->classmark1;
    said->lai = said->new_lai = meant->cgi.lai;
    if (HAS(meant, LAI))
        said->lai = meant->lai;
    else
        said->lai.lac = NO_STORED_LAC;
    return true;
}

void draft_takes_accept(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                        const struct gsgw_draft_message *message)
{
    input->message.lai = message->lai;
    sgsn_takes_accept(emulation, mobile, input);
}

void draft_takes_reject(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                        const struct gsgw_draft_message *message)
{
    input->message.reject_cause = message->reject_cause;
    sgsn_takes_reject(emulation, mobile, input);
}

/* The VLR: 8.3. The SGSN's address comes from SCCP. */

bool draft_word_answer(const struct gsgw_bssap_message *meant, struct gsgw_draft_message *said)
{
    if (meant->type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT)
        *said = (struct gsgw_draft_message){GSGW_DRAFT_UPDATE_ACCEPT, DRAFT_IE(LAI),
                                            .imsi = meant->imsi, .lai = meant->lai};
    else
        *said =
            (struct gsgw_draft_message){GSGW_DRAFT_UPDATE_REJECT, DRAFT_IE(REJECT_CAUSE),
                                        .imsi = meant->imsi, .reject_cause = meant->reject_cause};
    return true;
}

void draft_takes_update(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                        const struct gsgw_draft_message *message)
{
    if (message->ms_class == GSGW_DRAFT_CLASS_C) { /* clause 4: it cannot have an association */
        draft_send(emulation, input->node, input->from,
                   (struct gsgw_draft_message){GSGW_DRAFT_UPDATE_REJECT, DRAFT_IE(REJECT_CAUSE),
                                               .imsi = message->imsi,
                                               .reject_cause = CAUSE_PROTOCOL_ERROR});
        return;
    }
    input->message.sgsn_number = input->from;
    input->message.cgi.lai = message->new_lai;
    vlr_takes_update(emulation, mobile, input);
    struct vlr_record *record = vlr_record_at(emulation, mobile, input->node);
    if (record)
        record->class_b = message->ms_class == GSGW_DRAFT_CLASS_B;
    draft_resume_if_owed(emulation, mobile, input->node);
}

/* Of a VLR that takes its time. */
void draft_update_answer(struct emulation *emulation, struct mobile *mobile,
                         const struct procedure *procedure)
{
    vlr_update_answer(emulation, mobile, procedure);
    draft_resume_if_owed(emulation, mobile, procedure->node);
}
