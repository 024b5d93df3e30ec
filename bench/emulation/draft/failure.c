/* VLR failure and SGSN failure (clauses 11 and 12). A peer is known by its SCCP address. */
#include "bench/emulation/draft/steps.h"

bool draft_word_reset(const struct gsgw_bssap_message *meant, struct gsgw_draft_message *said)
{
    bool from_vlr = HAS(meant, VLR_NUMBER);
    said->type = meant->type == GSGW_BSSAP_RESET_ACK ? GSGW_DRAFT_RESET_ACK : GSGW_DRAFT_RESET;
    said->present = DRAFT_IE(ENTITY);
    said->entity.type = from_vlr ? GSGW_DRAFT_ID_VLR : GSGW_DRAFT_ID_SGSN;
    said->entity.value = from_vlr ? meant->vlr_number : meant->sgsn_number;
    return true;
}

/* 11.3 and 12.3: the associations end at once, and the acknowledgement follows a guard period. */
void draft_takes_reset(struct emulation *emulation, struct mobile *mobile, struct gs_input *input,
                       const struct gsgw_draft_message *message)
{
    (void)mobile, (void)message;
    struct node_state *node = &emulation->nodes[input->node];
    uint8_t guard = node->plan.role == EMULATION_VLR ? WAIT_VLR_GUARD : WAIT_SGSN_GUARD;
    peer_id peer = peer_of(emulation, input->from);
    if (peer == NO_PEER)
        return;
    node->peers[peer].reset_epoch = node->peers[peer].ended_epoch = ++emulation->epoch;
    for (const struct procedure *running = node->resets; running; running = running->next)
        if (running->kind == guard && running->peer == peer)
            return;
    procedure_start(emulation, NULL,
                    (struct procedure){.kind = guard, .node = input->node, .peer = peer});
}

/* 12.3. No message exists for it, so the VLR can only trust the address that it has kept. */
void draft_renew_over_a(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct vlr_record *record = vlr_record_at(emulation, mobile, node);
    if (emulation->nodes[node].conduct.renews_over_a && record && record->sgsn_was_reset &&
        !record->radio_contact && !record->detach_cause)
        record->association = EMULATION_GS_ASSOCIATED;
}

void draft_guard_expire(struct emulation *emulation, struct mobile *mobile,
                        const struct procedure *procedure)
{
    (void)mobile;
    reset_send(emulation, procedure->node, emulation->numbers[procedure->peer],
               GSGW_BSSAP_RESET_ACK);
}

void draft_takes_reset_ack(struct emulation *emulation, struct mobile *mobile,
                           struct gs_input *input, const struct gsgw_draft_message *message)
{
    (void)message;
    input->message.sgsn_number = input->from;
    node_takes_reset_ack(emulation, mobile, input);
}
