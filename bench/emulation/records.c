/* The subscribers' records, and the HLR that says which nodes hold them. */
#include "bench/emulation/steps.h"

static void sgsn_forget(struct emulation *emulation, struct mobile *mobile)
{
    mobile->sgsn = (struct sgsn_record){
        .epoch = emulation->epoch, .node = mobile->sgsn.node, .area = EMULATION_NONE};
    sessions_end_at_sgsn(emulation, mobile);
}

static void sgsn_catch_up(struct emulation *emulation, struct mobile *mobile)
{
    struct sgsn_record *record = &mobile->sgsn;
    const struct node_state *node = &emulation->nodes[record->node];
    if (node->restart_epoch > record->epoch) /* TS 29.018 12.2.1 */
        sgsn_forget(emulation, mobile);
    if (record->association == EMULATION_GS_NULL)
        return;
    if (emulation->hlr_reset_epoch > record->epoch && !record->ngaf) /* 13.2 */
        record->ngaf = record->ngaf_by_hlr = true;
    if (node->peers[record->vlr].reset_epoch > record->epoch) /* 11.3.1 */
        record->vlr_unreliable = true;
    if (node->peers[record->vlr].ended_epoch > record->epoch) {
        record->association = EMULATION_GS_NULL;
        record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
    }
}

struct sgsn_record *sgsn_record(struct emulation *emulation, struct mobile *mobile)
{
    if (UNLIKELY(mobile->sgsn.epoch != emulation->epoch)) {
        if (mobile->sgsn.node != EMULATION_NONE)
            sgsn_catch_up(emulation, mobile);
        mobile->sgsn.epoch = emulation->epoch;
    }
    return &mobile->sgsn;
}

void vlr_restore_association(struct vlr_record *record)
{
    record->detach_cause = record->former_detach_cause;
    record->association =
        record->former_sgsn == NO_PEER ? EMULATION_GS_NULL : EMULATION_GS_ASSOCIATED;
    if (record->former_sgsn != NO_PEER) {
        record->sgsn = record->former_sgsn;
        record->lai.lac = record->former_lac;
    }
}

static void vlr_catch_up(struct emulation *emulation, struct vlr_record *record)
{
    const struct node_state *node = &emulation->nodes[record->node];
    bool restarted = node->restart_epoch > record->epoch;
    if (restarted) { /* 11.2.1 */
        record->tmsi = 0;
        record->tmsi_confirmed = record->suspended = record->connected = false;
        record->detach_cause = 0;
    }
    if (restarted || node->peers[record->former_sgsn].ended_epoch > record->epoch)
        record->former_sgsn = NO_PEER;
    if (restarted || (record->association != EMULATION_GS_NULL &&
                      node->peers[record->sgsn].ended_epoch > record->epoch)) { /* 12.3 */
        record->association = EMULATION_GS_NULL;
        record->radio_contact = false;
        record->sgsn_was_reset = !restarted;
    } else if (record->association == EMULATION_GS_UPDATING &&
               node->peers[record->sgsn].reset_epoch > record->epoch) { /* 6.3.4 vi */
        vlr_restore_association(record);
    }
}

struct vlr_record *vlr_record(struct emulation *emulation, struct mobile *mobile)
{
    if (UNLIKELY(mobile->vlr.epoch != emulation->epoch)) {
        if (mobile->vlr.node != EMULATION_NONE)
            vlr_catch_up(emulation, &mobile->vlr);
        if (mobile->stale_vlr != EMULATION_NONE &&
            emulation->nodes[mobile->stale_vlr].restart_epoch > mobile->vlr.epoch)
            mobile->stale_vlr = EMULATION_NONE;
        mobile->vlr.epoch = emulation->epoch;
    }
    return &mobile->vlr;
}

struct sgsn_record *sgsn_record_at(struct emulation *emulation, struct mobile *mobile,
                                   uint16_t node)
{
    return mobile && mobile->sgsn.node == node && sgsn_record(emulation, mobile)->known
               ? &mobile->sgsn
               : NULL;
}

struct vlr_record *vlr_record_at(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    return mobile && mobile->vlr.node == node ? vlr_record(emulation, mobile) : NULL;
}

/* The wait's `area` and `detail` are the old SGSN's area and association. */
void sgsn_transfer_context(struct emulation *emulation, struct mobile *mobile)
{
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    nanos delay = emulation->settings.timers[EMULATION_T_CANCEL];
    if (!delay)
        return;
    bool keeps = emulation->nodes[record->node].conduct.at_transfer == EMULATION_TRANSFER_KEEPS;
    procedures_abandon(emulation, mobile, record->node);
    procedure_start_until(
        emulation, mobile,
        (struct procedure){.kind = WAIT_CANCEL_LOCATION,
                           .node = record->node,
                           .area = record->area,
                           .detail = keeps ? record->association : EMULATION_GS_NULL},
        emulation->now + delay);
    record->node = EMULATION_NONE;
}

void sgsn_context_cancelled(struct emulation *emulation, struct mobile *mobile,
                            const struct procedure *procedure)
{
    (void)mobile;
    OBSERVE(emulation, EMULATION_PARTY_HLR, procedure->node, "CANCEL-LOCATION");
}

/* TS 29.018 6.2.1.1, last paragraph: the old SGSN's T6-1 stops with the rest of its procedures. */
struct sgsn_record *sgsn_register(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (record->node != node) {
        if (record->node != EMULATION_NONE) {
            OBSERVE(emulation, EMULATION_PARTY_HLR, record->node, "CANCEL-LOCATION");
            procedures_abandon(emulation, mobile, record->node);
        }
        procedure_stop(emulation, mobile, node, WAIT_CANCEL_LOCATION, OUTCOME_ABANDONED);
        *record =
            (struct sgsn_record){.epoch = emulation->epoch, .node = node, .area = EMULATION_NONE};
    }
    if (!record->known)
        record->detach_cause = GSGW_GS_DETACHED_FOR_NON_GPRS;
    record->known = true;
    return record;
}

/* An answer that the old VLR was about to give is still given, and a page still runs. */
struct vlr_record *vlr_register(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct vlr_record *record = vlr_record(emulation, mobile);
    if (record->node == node)
        return record;
    if (mobile->stale_vlr == node) {
        OBSERVE(emulation, node, EMULATION_PARTY_HLR, "UPDATE-LOCATION");
        mobile->stale_vlr = EMULATION_NONE;
    }
    if (record->node != EMULATION_NONE) {
        bool is_lost = emulation->nodes[record->node].conduct.misses_cancel;
        OBSERVE(emulation, EMULATION_PARTY_HLR, record->node, "CANCEL-LOCATION%s",
                is_lost ? " lost" : "");
        if (is_lost)
            mobile->stale_vlr = record->node;
        procedure_stop(emulation, mobile, record->node, EMULATED_MS_INFORMATION, OUTCOME_ABANDONED);
        procedure_stop(emulation, mobile, record->node, EMULATED_TMSI_REALLOCATION,
                       OUTCOME_ABANDONED);
        procedure_stop(emulation, mobile, record->node, WAIT_VLR_IMPLICIT, OUTCOME_ABANDONED);
    }
    *record = (struct vlr_record){.epoch = emulation->epoch, .node = node};
    return record;
}

bool emulation_purge(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    if (!sgsn_record(emulation, mobile)->known)
        return false;
    procedures_abandon(emulation, mobile, mobile->sgsn.node);
    sgsn_forget(emulation, mobile);
    return true;
}

void emulation_bar(struct emulation *emulation, uint32_t mobile, uint8_t cause)
{
    emulation->mobiles[mobile].hlr_cause = cause;
}

void emulation_subscribe_access(struct emulation *emulation, uint32_t mobile, bool packet_only,
                                bool sms_in_sgsn)
{
    emulation->mobiles[mobile].packet_only = packet_only;
    emulation->mobiles[mobile].sms_in_sgsn = sms_in_sgsn;
}

struct extras *extras_of(struct emulation *emulation, struct mobile *mobile)
{
    if (mobile->extras)
        return mobile->extras;
    mobile->extras = pool_take(&emulation->extras_pool);
    if (mobile->extras)
        *mobile->extras =
            (struct extras){.nps = EMULATION_NO_NPS, .subscriptions[0].qos = EMULATION_QOS_BEST};
    else
        emulation->counters.out_of_memory++;
    return mobile->extras;
}

void extras_tidy(struct emulation *emulation, struct mobile *mobile)
{
    const struct extras *extras = mobile->extras;
    if (!extras || extras->at_mobile.active || extras->at_sgsn.active || extras->to_reactivate ||
        extras->own_subscription)
        return;
    for (size_t list = 0; list < FORBIDDEN_LISTS; list++)
        if (extras->forbidden_count[list])
            return;
    pool_give(&emulation->extras_pool, mobile->extras);
    mobile->extras = NULL;
}
