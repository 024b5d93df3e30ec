/* Whether the SGSN and the VLR agree about each mobile that believes itself attached to both. */
#include "bench/emulation/steps.h"

static bool is_unsettled(struct emulation *emulation, const struct mobile *mobile)
{
    const struct handset *handset = &mobile->handset;
    return handset->state != GMM_REGISTERED || !handset->imsi_attached || handset->owes_update ||
           handset->gprs_status != STATUS_UPDATED ||
           procedure_find(emulation, mobile, EMULATION_NONE, EMULATED_LOCATION_UPDATE) ||
           procedure_find(emulation, mobile, EMULATION_NONE, EMULATED_NETWORK_DETACH);
}

static bool nodes_agree(const struct emulation *emulation, const struct mobile *mobile)
{
    const struct sgsn_record *sgsn = &mobile->sgsn;
    const struct vlr_record *vlr = &mobile->vlr;
    if (sgsn->association != EMULATION_GS_ASSOCIATED || sgsn->area != mobile->handset.rai)
        return false;
    return !emulation->has_vlr ||
           (vlr->association == EMULATION_GS_ASSOCIATED && !vlr_marked_detached(vlr) &&
            !vlr->bypassed && lai_equal(&vlr->lai, lai_of(emulation, sgsn->area)) &&
            node_is_called(emulation, vlr->node, emulation->numbers[sgsn->vlr]) &&
            node_is_called(emulation, sgsn->node, emulation->numbers[vlr->sgsn]));
}

static bool vlr_is_emulated(const struct emulation *emulation, peer_id vlr)
{
    for (size_t node = 0; node < emulation->node_count; node++)
        if (node_is_called(emulation, node, emulation->numbers[vlr]))
            return true;
    return false;
}

static enum emulation_verdict judge(struct emulation *emulation, const struct mobile *mobile)
{
    const struct handset *handset = &mobile->handset;
    if (!handset->on || !handset->wants_gprs || !handset_seeks_circuit(handset) ||
        handset->gprs_status == STATUS_ROAMING_NOT_ALLOWED ||
        handset->circuit_status == STATUS_ROAMING_NOT_ALLOWED)
        return VERDICT_DETACHED;
    if (is_unsettled(emulation, mobile))
        return VERDICT_UNSETTLED;
    if (nodes_agree(emulation, mobile) || (mobile->sgsn.association == EMULATION_GS_ASSOCIATED &&
                                           !vlr_is_emulated(emulation, mobile->sgsn.vlr)))
        return VERDICT_AGREED;
    return VERDICT_DISAGREED;
}

struct emulation_view emulation_inspect(struct emulation *emulation, uint32_t index)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct sgsn_record *sgsn = sgsn_record(emulation, mobile);
    const struct vlr_record *vlr = vlr_record(emulation, mobile);
    return (struct emulation_view){
        .gprs_attached = handset_is_attached(&mobile->handset),
        .imsi_attached = mobile->handset.imsi_attached,
        .area = mobile->handset.area,
        .sgsn = sgsn->known ? sgsn->node : EMULATION_NONE,
        .vlr = vlr->node,
        .at_sgsn = sgsn->association,
        .at_vlr = vlr->association,
        .marked_detached = vlr_marked_detached(vlr),
        .verdict = judge(emulation, mobile),
    };
}

struct emulation_audit emulation_audit(struct emulation *emulation)
{
    struct emulation_audit audit = {.first_disagreed = EMULATION_NO_MOBILE};
    for (uint32_t index = 0; index < emulation->mobile_count; index++) {
        enum emulation_verdict verdict = emulation_inspect(emulation, index).verdict;
        if (audit.verdicts[verdict]++ == 0 && verdict == VERDICT_DISAGREED)
            audit.first_disagreed = index;
    }
    return audit;
}
