/* What each cause does to the mobile, and its forbidden lists (GSM 04.08 4.7.4.2.2). */
#include "bench/emulation/steps.h"

#define NO_LIST FORBIDDEN_LISTS

enum effect {
    ENDS_GPRS = 1,              /* GU3, and the GPRS identities are deleted */
    ENDS_CIRCUIT = 2,           /* U3, and the others are */
    ENDS_CIRCUIT_IF_HELD = 4,   /* the same, if it is IMSI attached */
    INVALIDATES_SIM = 8,        /* for the services that end, until it is switched off */
    SELECTS_PLMN = 16,          /* instead of a cell */
    ONLY_IN_CIRCUIT_REJECT = 32 /* the cause is later than this clause */
};

static const struct rule {
    uint8_t cause, effects;
    enum forbidden_list list;
} rules[] = {
    {2, ENDS_CIRCUIT | INVALIDATES_SIM, NO_LIST},
    {3, ENDS_GPRS | ENDS_CIRCUIT_IF_HELD | INVALIDATES_SIM, NO_LIST},
    {6, ENDS_GPRS | ENDS_CIRCUIT_IF_HELD | INVALIDATES_SIM, NO_LIST},
    {7, ENDS_GPRS | INVALIDATES_SIM, NO_LIST},
    {8, ENDS_GPRS | ENDS_CIRCUIT | INVALIDATES_SIM, NO_LIST},
    {11, ENDS_GPRS | ENDS_CIRCUIT_IF_HELD | SELECTS_PLMN, FORBIDDEN_PLMNS},
    {12, ENDS_GPRS | ENDS_CIRCUIT_IF_HELD, FORBIDDEN_REGIONAL},
    {13, ENDS_GPRS | ENDS_CIRCUIT_IF_HELD | SELECTS_PLMN, FORBIDDEN_ROAMING},
    {15, ENDS_CIRCUIT | ONLY_IN_CIRCUIT_REJECT, FORBIDDEN_ROAMING},
};

static const struct rule *rule_of(uint8_t cause)
{
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (rules[i].cause == cause)
            return &rules[i];
    return NULL;
}

void handset_forget_gprs(struct handset *handset, enum update_status status)
{
    handset->gprs_status = status;
    handset->ptmsi = handset->signature = 0;
    handset->rai = EMULATION_NONE;
    handset->has_gprs_key = false;
}

static void end_circuit(struct handset *handset, const struct rule *rule)
{
    handset->circuit_status = STATUS_ROAMING_NOT_ALLOWED;
    handset->imsi_attached = handset->has_tmsi = handset->has_circuit_key = false;
    handset->lai = EMULATION_NONE;
    handset->barred_from_circuit |= (rule->effects & INVALIDATES_SIM) != 0;
}

static void remove_entry(struct extras *extras, enum forbidden_list list, size_t at)
{
    uint16_t *areas = extras->forbidden[list];
    memmove(areas + at, areas + at + 1, (--extras->forbidden_count[list] - at) * sizeof *areas);
}

static void forbid_area(struct emulation *emulation, struct mobile *mobile, const struct rule *rule)
{
    struct extras *extras = rule->list == NO_LIST ? NULL : extras_of(emulation, mobile);
    if (!extras)
        return;
    if (extras->forbidden_count[rule->list] == FORBIDDEN_MAX)
        remove_entry(extras, rule->list, 0);
    extras->forbidden[rule->list][extras->forbidden_count[rule->list]++] = mobile->handset.area;
    OBSERVE(emulation, EMULATION_PARTY_MOBILE, EMULATION_PARTY_MOBILE,
            rule->effects & SELECTS_PLMN ? "PLMN-SELECTION" : "CELL-SELECTION");
}

bool barring_apply(struct emulation *emulation, struct mobile *mobile, uint8_t cause)
{
    struct handset *handset = &mobile->handset;
    const struct rule *rule = rule_of(cause);
    if (!rule || rule->effects & ONLY_IN_CIRCUIT_REJECT)
        return false;
    if (rule->effects & ENDS_CIRCUIT ||
        (rule->effects & ENDS_CIRCUIT_IF_HELD && handset->imsi_attached))
        end_circuit(handset, rule);
    if (rule->effects & ENDS_GPRS) {
        handset_forget_gprs(handset, STATUS_ROAMING_NOT_ALLOWED);
        handset->barred_from_gprs |= (rule->effects & INVALIDATES_SIM) != 0;
        mobile_deregister(emulation, mobile);
    }
    if (rule->list != NO_LIST)
        handset->lai = EMULATION_NONE;
    forbid_area(emulation, mobile, rule);
    return true;
}

/* For a VLR's reject cause, which the SGSN passes on in an accept for GPRS only. */
bool barring_apply_to_circuit(struct emulation *emulation, struct mobile *mobile, uint8_t cause)
{
    const struct rule *rule = rule_of(cause);
    if (!rule || !(rule->effects & (ENDS_CIRCUIT | ENDS_CIRCUIT_IF_HELD)))
        return false;
    end_circuit(&mobile->handset, rule);
    forbid_area(emulation, mobile, rule);
    return true;
}

static bool entry_covers(const struct emulation *emulation, enum forbidden_list list,
                         uint16_t entry, uint16_t area)
{
    return list == FORBIDDEN_PLMNS
               ? plmn_equal(&lai_of(emulation, entry)->plmn, &lai_of(emulation, area)->plmn)
               : same_location_area(emulation, entry, area);
}

bool barring_forbids(const struct emulation *emulation, const struct mobile *mobile, uint16_t area)
{
    const struct extras *extras = mobile->extras;
    if (!extras || mobile->handset.traits & EMULATION_MANUAL_SELECTION)
        return false;
    for (size_t list = 0; list < FORBIDDEN_LISTS; list++)
        for (size_t at = 0; at < extras->forbidden_count[list]; at++)
            if (entry_covers(emulation, list, extras->forbidden[list][at], area))
                return true;
    return false;
}

/* 4.7.5.1.3: an accept takes its LAI and its PLMN off every list. */
void barring_allow(struct emulation *emulation, struct mobile *mobile, uint16_t area)
{
    struct extras *extras = mobile->extras;
    for (size_t list = 0; extras && list < FORBIDDEN_LISTS; list++)
        for (size_t at = extras->forbidden_count[list]; at-- > 0;)
            if (entry_covers(emulation, list, extras->forbidden[list][at], area))
                remove_entry(extras, list, at);
}

/* The list of PLMNs is on the SIM, and stays. */
void barring_switch_off(struct emulation *emulation, struct mobile *mobile)
{
    struct extras *extras = mobile->extras;
    mobile->handset.barred_from_gprs = mobile->handset.barred_from_circuit = false;
    if (!extras)
        return;
    extras->forbidden_count[FORBIDDEN_REGIONAL] = extras->forbidden_count[FORBIDDEN_ROAMING] = 0;
    extras->to_reactivate = 0;
    extras_tidy(emulation, mobile);
}
