/* PDP context activation, primary and secondary (TS 23.060 9.2.2.1), with the GGSN's part. */
#include "bench/emulation/steps.h"

#define ATTEMPTS_MAX 5               /* for one access point, until the next attach */
#define DYNAMIC_ADDRESSES 0x0a000000 /* 10.0.0.0/8 */
#define STATIC_ADDRESSES 0xc6120000  /* 198.18.0.0/15 */

/* Session management causes (TS 24.008 10.5.6.6). */
enum {
    CAUSE_INSUFFICIENT_RESOURCES = 26,
    CAUSE_UNKNOWN_APN = 27,
    CAUSE_UNKNOWN_ADDRESS_OR_TYPE = 28,
    CAUSE_REJECTED_BY_GGSN = 30,
    CAUSE_NOT_SUBSCRIBED = 33,
    CAUSE_NSAPI_IN_USE = 35,
    CAUSE_QOS_NOT_ACCEPTED = 37,
    CAUSE_UNKNOWN_CONTEXT = 43,
};

static struct pdp_context *context_with_ti(struct pdp_contexts *contexts, uint8_t ti)
{
    FOR_EACH_NSAPI (nsapi, contexts->active)
        if (context_at(contexts, nsapi)->ti == ti)
            return context_at(contexts, nsapi);
    return NULL;
}

size_t sessions_list_numbers(struct pdp_contexts *contexts, uint8_t ie[NPDU_IE_MAX])
{
    struct npdu_numbers numbers = {0};
    FOR_EACH_NSAPI (nsapi, contexts->active) {
        numbers.nsapis |= (unsigned)context_at(contexts, nsapi)->pdp.acknowledged << nsapi;
        numbers.by_nsapi[nsapi] = context_at(contexts, nsapi)->receive_number;
    }
    return npdu_encode(&numbers, ie);
}

static void count_npdu(struct pdp_contexts *contexts, uint8_t nsapi)
{
    if (nsapi_is_active(contexts, nsapi))
        context_at(contexts, nsapi)->receive_number++;
}

/* The mobile. A context counts as active from its request on, and a reject takes it back. */

static void ask(struct emulation *emulation, struct mobile *mobile, unsigned nsapi)
{
    struct pdp_contexts *contexts = &mobile->extras->at_mobile;
    struct pdp_context *context = context_at(contexts, nsapi);
    contexts->active |= 1U << nsapi;
    context->receive_number = 0;
    count_outcome(emulation, EMULATED_PDP_ACTIVATION, OUTCOME_STARTED);
    air_send_up(emulation, mobile,
                (struct air){.type = context->pdp.linked_nsapi ? AIR_SECONDARY_REQUEST
                                                               : AIR_ACTIVATE_REQUEST,
                             .session = {context->pdp, context->ti}});
}

static bool activate(struct emulation *emulation, struct mobile *mobile,
                     const struct emulation_pdp *pdp)
{
    if (!mobile_may_send(emulation, mobile) || pdp->nsapi < EMULATION_NSAPI_FIRST ||
        pdp->nsapi > EMULATION_NSAPI_LAST || pdp->apn >= EMULATION_APNS ||
        !extras_of(emulation, mobile))
        return false;
    struct pdp_contexts *contexts = &mobile->extras->at_mobile;
    struct pdp_context context = {.pdp = *pdp};
    if (nsapi_is_active(contexts, pdp->nsapi) ||
        (pdp->linked_nsapi ? !nsapi_is_active(contexts, pdp->linked_nsapi)
                           : mobile->extras->rejections[pdp->apn] >= ATTEMPTS_MAX))
        return false;
    if (pdp->linked_nsapi) {
        context.ti = context_at(contexts, pdp->linked_nsapi)->ti;
        context.pdp.apn = context_at(contexts, pdp->linked_nsapi)->pdp.apn;
    }
    while (!pdp->linked_nsapi && context_with_ti(contexts, context.ti))
        context.ti++;
    *context_at(contexts, pdp->nsapi) = context;
    ask(emulation, mobile, pdp->nsapi);
    return true;
}

bool emulation_activate(struct emulation *emulation, uint32_t mobile,
                        const struct emulation_pdp *pdp)
{
    return activate(emulation, &emulation->mobiles[mobile], pdp) && air_settle(emulation);
}

/* 9.2.2.2.1, step 5. */
void mobile_takes_activation_request(struct emulation *emulation, struct mobile *mobile,
                                     uint16_t node, const struct air *air)
{
    (void)node;
    struct emulation_pdp pdp = {.nsapi = EMULATION_NSAPI_FIRST, .apn = air->session.pdp.apn};
    while (mobile->extras && nsapi_is_active(&mobile->extras->at_mobile, pdp.nsapi))
        pdp.nsapi++;
    activate(emulation, mobile, &pdp);
}

/* GSM 04.08 4.7.4.2.1. Secondary contexts go last, since each needs its primary. */
void sessions_reactivate(struct emulation *emulation, struct mobile *mobile)
{
    struct extras *extras = mobile->extras;
    if (!extras)
        return;
    for (unsigned secondary = 0; secondary < 2; secondary++)
        FOR_EACH_NSAPI (nsapi, extras->to_reactivate)
            if ((context_at(&extras->at_mobile, nsapi)->pdp.linked_nsapi != 0) == secondary)
                ask(emulation, mobile, nsapi);
    extras->to_reactivate = 0;
}

static void deactivate(struct emulation *emulation, struct mobile *mobile, uint8_t nsapi,
                       uint8_t cause)
{
    mobile->extras->at_mobile.active &= ~(1U << nsapi);
    air_send_up(
        emulation, mobile,
        (struct air){.type = AIR_MOBILE_DEACTIVATE, .cause = cause, .session.pdp.nsapi = nsapi});
}

bool emulation_deactivate(struct emulation *emulation, uint32_t index, uint8_t nsapi)
{
    struct mobile *mobile = &emulation->mobiles[index];
    if (!mobile_may_send(emulation, mobile) || !mobile->extras ||
        !nsapi_is_active(&mobile->extras->at_mobile, nsapi))
        return false;
    deactivate(emulation, mobile, nsapi, 0);
    return air_settle(emulation);
}

/* It either accepts the negotiated QoS, or deactivates the context. */
void mobile_takes_modification(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                               const struct air *air)
{
    (void)node;
    const struct emulation_pdp *granted = &air->session.pdp;
    if (mobile->extras && nsapi_is_active(&mobile->extras->at_mobile, granted->nsapi) &&
        granted->qos < context_at(&mobile->extras->at_mobile, granted->nsapi)->pdp.least_qos)
        deactivate(emulation, mobile, granted->nsapi, CAUSE_QOS_NOT_ACCEPTED);
}

void mobile_takes_deactivation(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                               const struct air *air)
{
    (void)emulation, (void)node;
    if (mobile->extras)
        mobile->extras->at_mobile.active &= ~(1U << air->session.pdp.nsapi);
}

void mobile_takes_activation_answer(struct emulation *emulation, struct mobile *mobile,
                                    uint16_t node, const struct air *air)
{
    count_outcome(emulation, EMULATED_PDP_ACTIVATION,
                  air->cause ? OUTCOME_FAILED : OUTCOME_SUCCEEDED);
    if (mobile->extras && air->type == AIR_ACTIVATE_REJECT)
        mobile->extras->rejections[air->session.pdp.apn]++;
    if (mobile->extras && air->type == AIR_ACTIVATE_ACCEPT)
        mobile->extras->rejections[air->session.pdp.apn] = 0;
    (air->cause ? mobile_takes_deactivation : mobile_takes_modification)(emulation, mobile, node,
                                                                         air);
}

bool emulation_uplink_data(struct emulation *emulation, uint32_t index, uint8_t nsapi)
{
    struct mobile *mobile = &emulation->mobiles[index];
    if (!mobile_may_send(emulation, mobile))
        return false;
    air_send_up(emulation, mobile,
                (struct air){.type = AIR_UPLINK_DATA, .session.pdp.nsapi = nsapi});
    return air_settle(emulation);
}

void mobile_takes_data(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                       const struct air *air)
{
    (void)emulation, (void)node;
    if (mobile->extras)
        count_npdu(&mobile->extras->at_mobile, air->session.pdp.nsapi);
}

void sessions_end_at_mobile(struct emulation *emulation, struct mobile *mobile)
{
    if (!mobile->extras)
        return;
    mobile->extras->at_mobile.active = 0;
    memset(mobile->extras->rejections, 0, sizeof mobile->extras->rejections);
    extras_tidy(emulation, mobile);
}

/* The SGSN */

/* Step 4, or step 3 for a secondary context. The limit comes first. 0 if the request is valid. */
static uint8_t validate(struct extras *extras, const struct air *request)
{
    const struct emulation_pdp *pdp = &request->session.pdp;
    if (sessions_are_at_limit(extras))
        return CAUSE_INSUFFICIENT_RESOURCES;
    if (nsapi_is_active(&extras->at_sgsn, pdp->nsapi))
        return CAUSE_NSAPI_IN_USE;
    if (pdp->linked_nsapi && !context_with_ti(&extras->at_sgsn, request->session.ti))
        return CAUSE_UNKNOWN_CONTEXT;
    const struct emulation_subscription *subscribed = &extras->subscriptions[pdp->apn];
    if (!subscribed->qos)
        return CAUSE_NOT_SUBSCRIBED;
    if (pdp->linked_nsapi) /* 9.2.2.1.1: no APN selection, and no address negotiation */
        return 0;
    if ((pdp->type && pdp->type != subscribed->type) ||
        (pdp->static_address && !subscribed->static_address))
        return CAUSE_UNKNOWN_ADDRESS_OR_TYPE;
    return subscribed->no_ggsn ? CAUSE_UNKNOWN_APN : 0;
}

/* A secondary context has the address and the GGSN of those with the same TI. */
static uint8_t create_at_ggsn(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                              struct pdp_context *context)
{
    struct emulation_pdp *pdp = &context->pdp;
    const struct emulation_subscription *subscribed = &mobile->extras->subscriptions[pdp->apn];
    const struct pdp_context *primary =
        pdp->linked_nsapi ? context_with_ti(&mobile->extras->at_sgsn, context->ti) : NULL;
    pdp->qos = pdp->qos ? min_u64(pdp->qos, subscribed->qos) : subscribed->qos;
    if (emulation->nodes[node].conduct.best_qos)
        pdp->qos = min_u64(pdp->qos, emulation->nodes[node].conduct.best_qos);
    context->via_vplmn = primary ? primary->via_vplmn : subscribed->vplmn_allowed;
    OBSERVE(emulation, node, EMULATION_PARTY_GGSN,
            "CREATE-PDP-CONTEXT nsapi=%u qos=%u tft=%u in=%s", pdp->nsapi, pdp->qos, pdp->tft,
            context->via_vplmn ? "vplmn" : "hplmn");
    if (pdp->qos < EMULATION_QOS_COMPATIBLE ||
        (!primary && subscribed->wildcard && pdp->apn == EMULATION_APN_FOR_SUBSCRIBERS))
        return CAUSE_REJECTED_BY_GGSN;
    if (primary)
        context->address = primary->address;
    else if (subscribed->static_address)
        context->address = STATIC_ADDRESSES |
                           (((mobile - emulation->mobiles) * EMULATION_APNS + pdp->apn) & 0x1ffff);
    else
        context->address = DYNAMIC_ADDRESSES | (++emulation->addresses & 0xffffff);
    return 0;
}

void sgsn_takes_activation(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                           const struct air *air)
{
    struct extras *extras = extras_of(emulation, mobile);
    struct pdp_context context = {.pdp = air->session.pdp, .ti = air->session.ti};
    bool secondary = air->type == AIR_SECONDARY_REQUEST;
    struct air answer = {.type = secondary ? AIR_SECONDARY_REJECT : AIR_ACTIVATE_REJECT,
                         .cause = extras ? validate(extras, air) : CAUSE_INSUFFICIENT_RESOURCES,
                         .session = air->session};
    if (!answer.cause)
        answer.cause = create_at_ggsn(emulation, mobile, node, &context);
    if (!answer.cause) {
        *context_at(&extras->at_sgsn, context.pdp.nsapi) = context;
        extras->at_sgsn.active |= 1U << context.pdp.nsapi;
        answer.type = secondary ? AIR_SECONDARY_ACCEPT : AIR_ACTIVATE_ACCEPT;
        answer.session.pdp = context.pdp;
        answer.session.address = context.address;
    }
    air_send(emulation, mobile, node, &answer);
}

void sgsn_takes_deactivation(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                             const struct air *air)
{
    (void)node;
    if (mobile->extras)
        mobile->extras->at_sgsn.active &= ~(1U << air->session.pdp.nsapi);
    extras_tidy(emulation, mobile);
}

void sgsn_takes_data(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                     const struct air *air)
{
    (void)emulation, (void)node;
    if (mobile->extras)
        count_npdu(&mobile->extras->at_sgsn, air->session.pdp.nsapi);
}

void sessions_end_at_sgsn(struct emulation *emulation, struct mobile *mobile)
{
    if (mobile->extras)
        mobile->extras->at_sgsn.active = 0;
    extras_tidy(emulation, mobile);
}
