/* VLR failure and SGSN failure (TS 29.018 clauses 11 and 12). records.c applies the effects. */
#include "bench/emulation/steps.h"

static bool is_vlr(const struct emulation *emulation, uint16_t node)
{
    return emulation->nodes[node].plan.role == EMULATION_VLR;
}

/* Both messages hold the number of their own sender. */
void reset_send(struct emulation *emulation, uint16_t node, gsgw_digits to, uint8_t type)
{
    gsgw_digits number = emulation->nodes[node].plan.number;
    gs_send(emulation, node, to,
            &(struct gsgw_bssap_message){
                .type = type,
                .present = is_vlr(emulation, node) ? IE(VLR_NUMBER) : IE(SGSN_NUMBER),
                .vlr_number = number,
                .sgsn_number = number,
            });
}

static gsgw_digits sender_of(const struct gsgw_bssap_message *message)
{
    return HAS(message, VLR_NUMBER) ? message->vlr_number : message->sgsn_number;
}

void emulation_restart(struct emulation *emulation, uint16_t index)
{
    struct node_state *node = &emulation->nodes[index];
    uint8_t kind = is_vlr(emulation, index) ? EMULATED_VLR_RESET : EMULATED_SGSN_RESET;
    while (node->resets)
        procedure_end(emulation, node->resets, OUTCOME_ABANDONED);
    node->restart_epoch = ++emulation->epoch;
    node->busy_until = 0;
    if (kind == EMULATED_SGSN_RESET) {
        node->sgsn_reset_until = emulation->now + emulation->settings.timers[EMULATION_T12_1];
        if (node->conduct.after_restart == EMULATION_SENDS_NO_RESET) /* 12.2.1 */
            return;
    }
    for (size_t peer = NO_PEER + 1; peer < emulation->number_count; peer++)
        if (node->peers[peer].connected)
            procedure_start(emulation, NULL,
                            (struct procedure){.kind = kind, .node = index, .peer = peer});
}

void reset_transmit(struct emulation *emulation, struct mobile *mobile,
                    const struct procedure *procedure)
{
    (void)mobile;
    reset_send(emulation, procedure->node, emulation->numbers[procedure->peer],
               GSGW_BSSAP_RESET_INDICATION);
}

void reset_expire(struct emulation *emulation, struct mobile *mobile,
                  const struct procedure *procedure)
{
    (void)mobile;
    report(emulation, procedure->node, "reset-unanswered");
}

struct procedure *reset_find(struct emulation *emulation, uint16_t node, gsgw_digits peer)
{
    struct procedure *reset = emulation->nodes[node].resets;
    while (reset && (reset->kind >= EMULATED_PROCEDURES || emulation->numbers[reset->peer] != peer))
        reset = reset->next;
    return reset;
}

/* 11.3.1 and 12.3. The choice is made now, since the records catch up only when they are read. */
void node_takes_reset(struct emulation *emulation, struct mobile *mobile,
                      const struct gs_input *input)
{
    (void)mobile;
    struct node_state *node = &emulation->nodes[input->node];
    peer_id peer = peer_of(emulation, sender_of(&input->message));
    if (peer != NO_PEER) {
        node->peers[peer].reset_epoch = ++emulation->epoch;
        if (is_vlr(emulation, input->node) ? node->conduct.at_sgsn_reset == EMULATION_VLR_ENDS
                                           : node->conduct.at_vlr_reset == EMULATION_SGSN_ENDS)
            node->peers[peer].ended_epoch = emulation->epoch;
    }
    reset_send(emulation, input->node, input->from, GSGW_BSSAP_RESET_ACK);
}

void node_takes_reset_ack(struct emulation *emulation, struct mobile *mobile,
                          const struct gs_input *input)
{
    (void)mobile;
    struct procedure *reset = reset_find(emulation, input->node, sender_of(&input->message));
    if (reset)
        procedure_end(emulation, reset, OUTCOME_SUCCEEDED);
}
