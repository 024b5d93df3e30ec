/*
 * Subscriber management (TS 23.060 6.11.1) and network-requested PDP context activation (9.2.2.2).
 * MAP takes no time here, so the HLR and the SGSN share one copy of the subscription.
 */
#include "bench/emulation/steps.h"

#define HLR EMULATION_PARTY_HLR
#define GGSN EMULATION_PARTY_GGSN

bool sessions_are_at_limit(const struct extras *extras)
{
    return extras->nps != EMULATION_NO_NPS &&
           __builtin_popcount(extras->at_sgsn.active) >= extras->nps;
}

static struct extras *change(struct emulation *emulation, struct mobile *mobile, bool deletes,
                             const char *key, unsigned value)
{
    const struct sgsn_record *record = sgsn_record(emulation, mobile);
    const char *verb = deletes ? "DELETE" : "INSERT";
    struct extras *extras = extras_of(emulation, mobile);
    if (!extras)
        return NULL;
    extras->own_subscription = true;
    if (record->known) {
        OBSERVE(emulation, HLR, record->node, "%s-SUBSCRIBER-DATA %s=%u", verb, key, value);
        OBSERVE(emulation, record->node, HLR, "%s-SUBSCRIBER-DATA-ACK", verb);
    }
    return extras;
}

/* Active sessions are left alone, even if there are now too many. */
bool emulation_subscribe_nps(struct emulation *emulation, uint32_t mobile, uint8_t nps)
{
    struct extras *extras =
        change(emulation, &emulation->mobiles[mobile], nps == EMULATION_NO_NPS, "nps", nps);
    if (extras)
        extras->nps = nps;
    return extras != NULL;
}

/* 6.11.1.1, step 2, for an active context. */
static void review(struct emulation *emulation, struct mobile *mobile, struct pdp_context *context)
{
    struct extras *extras = mobile->extras;
    const struct emulation_subscription *subscribed = &extras->subscriptions[context->pdp.apn];
    struct air air = {.type = AIR_MODIFY, .session.pdp.nsapi = context->pdp.nsapi};
    if (!subscribed->qos || (context->via_vplmn && !subscribed->vplmn_allowed)) {
        air.type = AIR_NETWORK_DEACTIVATE;
        extras->at_sgsn.active &= ~(1U << context->pdp.nsapi);
    } else if (context->pdp.qos > subscribed->qos) {
        air.session.pdp.qos = context->pdp.qos = subscribed->qos;
    } else {
        return;
    }
    air_send(emulation, mobile, mobile->sgsn.node, &air);
}

bool emulation_subscribe_apn(struct emulation *emulation, uint32_t index, uint8_t apn,
                             struct emulation_subscription subscription)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct extras *extras =
        apn < EMULATION_APNS ? change(emulation, mobile, !subscription.qos, "apn", apn) : NULL;
    if (!extras)
        return false;
    extras->subscriptions[apn] = subscription;
    FOR_EACH_NSAPI (nsapi, extras->at_sgsn.active)
        review(emulation, mobile, context_at(&extras->at_sgsn, nsapi));
    return air_settle(emulation);
}

/* 9.2.2.2: it needs static PDP information, no context yet, and no MNRG from an earlier try. */
static bool ggsn_may_ask(struct extras *extras, uint8_t apn)
{
    if (!extras || apn >= EMULATION_APNS || !extras->subscriptions[apn].static_address ||
        extras->mnrg)
        return false;
    FOR_EACH_NSAPI (nsapi, extras->at_sgsn.active)
        if (context_at(&extras->at_sgsn, nsapi)->pdp.apn == apn)
            return false;
    return true;
}

/* 13.1: activity clears MNRG and MNRR, and the HLR tells the GGSN in its list. */
void hlr_notes_presence(struct emulation *emulation, struct extras *extras)
{
    if (extras->mnrg)
        OBSERVE(emulation, HLR, GGSN, "NOTE-MS-PRESENT");
    extras->mnrg = extras->no_paging_response = false;
}

/* 9.2.2.2.1, steps 2 and 3. Of the reasons in MNRR, only No Paging Response lets the GGSN go on. */
static bool ggsn_finds_sgsn(struct emulation *emulation, struct mobile *mobile)
{
    OBSERVE(emulation, GGSN, HLR, "SEND-ROUTEING-INFO");
    if (mobile->hlr_cause == CAUSE_UNKNOWN_IN_HLR) {
        OBSERVE(emulation, HLR, GGSN, "SEND-ROUTEING-INFO-ACK error=unknown-subscriber");
        return false;
    }
    if (!sgsn_has_attached(&mobile->sgsn)) {
        OBSERVE(emulation, HLR, GGSN, "SEND-ROUTEING-INFO-ACK not-reachable=detached ggsn-listed");
        mobile->extras->mnrg = true;
        return false;
    }
    OBSERVE(emulation, HLR, GGSN, "SEND-ROUTEING-INFO-ACK sgsn%s",
            mobile->extras->no_paging_response || mobile->sgsn.unreachable
                ? " not-reachable=no-paging-response"
                : "");
    return true;
}

/* 9.2.2.2.1, steps 2 to 4. */
bool emulation_request_activation(struct emulation *emulation, uint32_t index, uint8_t apn)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (!ggsn_may_ask(mobile->extras, apn))
        return false;
    if (!ggsn_finds_sgsn(emulation, mobile))
        return true;
    const char *refusal = record->unreachable ? "not-reachable" : NULL;
    if (sessions_are_at_limit(mobile->extras))
        refusal = "no-resources";
    OBSERVE(emulation, GGSN, record->node, "PDU-NOTIFICATION-REQUEST apn=%u", apn);
    OBSERVE(emulation, record->node, GGSN, "PDU-NOTIFICATION-RESPONSE %s",
            refusal ? refusal : "accepted");
    if (!refusal)
        gprs_reach(emulation, mobile, AIR_REQUEST_ACTIVATION, apn, 0);
    return air_settle(emulation);
}
