#include "bench/emulation/steps.h"

_Static_assert(sizeof(struct procedure) == CACHE_LINE, "a storm has one or two for each mobile");

/* clang-format off */
static const struct procedure_kind kinds[PROCEDURE_KINDS] = {
    [EMULATED_ATTACH] =              {EMULATION_T3310, request_transmit, request_expire},
    [EMULATED_ROUTING_AREA_UPDATE] = {EMULATION_T3330, request_transmit, request_expire},
    [EMULATED_PTMSI_REALLOCATION] =  {EMULATION_T3350, accept_transmit, accept_expire},
    [EMULATED_LOCATION_UPDATE] =     {EMULATION_T6_1, NULL, location_update_expire},
    [EMULATED_VLR_UPDATE] =          {NO_TIMER, NULL, vlr_update_answer},
    [EMULATED_TMSI_REALLOCATION] =   {EMULATION_T6_2, NULL, NULL},
    [EMULATED_PAGING] =              {EMULATION_T5, paging_transmit, paging_expire},
    [EMULATED_GPRS_PAGING] =         {EMULATION_T3313, gprs_paging_transmit, gprs_paging_expire},
    [EMULATED_ALERT] =               {EMULATION_T7, alert_transmit, alert_expire},
    [EMULATED_GPRS_DETACH] =         {EMULATION_T8, detach_transmit, detach_expire},
    [EMULATED_EXPLICIT_DETACH] =     {EMULATION_T9, detach_transmit, detach_expire},
    [EMULATED_IMPLICIT_DETACH] =     {EMULATION_T10, detach_transmit, detach_expire},
    [EMULATED_NETWORK_DETACH] =      {EMULATION_T3322, network_detach_transmit,
                                      network_detach_expire},
    [EMULATED_VLR_RESET] =           {EMULATION_T11, reset_transmit, reset_expire},
    [EMULATED_SGSN_RESET] =          {EMULATION_T12_2, reset_transmit, reset_expire},
    [EMULATED_MS_INFORMATION] =      {EMULATION_T14, ms_information_transmit, NULL},
    [EMULATED_IDENTIFICATION] =      {EMULATION_T3370, identification_transmit,
                                      identification_expire},
    [WAIT_SHORT_RETRY] =             {EMULATION_T3311, NULL, retry_expire},
    [WAIT_LONG_RETRY] =              {EMULATION_T3302, NULL, retry_expire},
    [WAIT_RECOVERY] =                {EMULATION_T_RECOVERY, NULL, NULL},
    [WAIT_VLR_IMPLICIT] =            {EMULATION_T_VLR_IMPLICIT, NULL, vlr_implicit_expire},
    [WAIT_CANCEL_LOCATION] =         {NO_TIMER, NULL, sgsn_context_cancelled},
    [WAIT_ACTIVITY_REPORT] =         {NO_TIMER, NULL, alert_report_delayed},
    [WAIT_MS_INFORMATION] =          {EMULATION_T14, NULL, NULL},
};
/* clang-format on */

static const struct procedure_kind *kind_of(const struct emulation *emulation,
                                            const struct procedure *procedure)
{
    const struct procedure_kind *own = procedure->node < emulation->node_count
                                           ? dialect_of(emulation, procedure->node)->procedures
                                           : NULL;
    bool differs = own && (own[procedure->kind].transmit || own[procedure->kind].expire);
    return &(differs ? own : kinds)[procedure->kind];
}

static struct mobile *mobile_of(struct emulation *emulation, const struct procedure *procedure)
{
    return procedure->mobile == EMULATION_NO_MOBILE ? NULL : &emulation->mobiles[procedure->mobile];
}

static struct procedure **list_of(struct emulation *emulation, const struct procedure *procedure)
{
    struct mobile *mobile = mobile_of(emulation, procedure);
    return mobile ? &mobile->procedures : &emulation->nodes[procedure->node].resets;
}

/*
 * A restart ends its node's procedures, and an SGSN's reset ends the updates that it had asked a
 * VLR for (TS 29.018 6.3.4 vi). Neither seeks them out, so they stay until their timers run out.
 */
static bool ended_by_restart(const struct emulation *emulation, const struct procedure *procedure)
{
    if (procedure->node >= emulation->node_count)
        return false;
    const struct node_state *node = &emulation->nodes[procedure->node];
    return node->restart_epoch > procedure->epoch ||
           (procedure->kind == EMULATED_VLR_UPDATE &&
            node->peers[procedure->peer].reset_epoch > procedure->epoch);
}

void procedure_start_until(struct emulation *emulation, struct mobile *mobile,
                           struct procedure procedure, nanos when)
{
    struct procedure *running = pool_take(&emulation->procedure_pool);
    if (UNLIKELY(!running)) {
        emulation->counters.out_of_memory++;
        return;
    }
    *running = procedure;
    running->timer.running = false;
    running->mobile = mobile ? mobile - emulation->mobiles : EMULATION_NO_MOBILE;
    running->epoch = emulation->epoch;
    running->repeats = 0;
    struct procedure **list = list_of(emulation, running);
    running->next = *list;
    *list = running;
    timer_set(&emulation->wheel, &running->timer, when);
    if (running->kind < EMULATED_PROCEDURES) {
        count_outcome(emulation, running->kind, OUTCOME_STARTED);
        emulation->in_progress++;
    }
    procedure_step *transmit = kind_of(emulation, running)->transmit;
    if (transmit)
        transmit(emulation, mobile, running);
}

void procedure_start(struct emulation *emulation, struct mobile *mobile, struct procedure procedure)
{
    nanos span = emulation->settings.timers[kind_of(emulation, &procedure)->timer];
    procedure_start_until(emulation, mobile, procedure, emulation->now + span);
}

struct procedure *procedure_find(struct emulation *emulation, const struct mobile *mobile,
                                 uint16_t node, uint8_t kind)
{
    for (struct procedure *at = mobile ? mobile->procedures : NULL; at; at = at->next)
        if (at->kind == kind && (at->node == node || node == EMULATION_NONE) &&
            !ended_by_restart(emulation, at))
            return at;
    return NULL;
}

static struct procedure release(struct emulation *emulation, struct procedure *procedure)
{
    struct procedure **link = list_of(emulation, procedure);
    while (*link != procedure)
        link = &(*link)->next;
    *link = procedure->next;
    timer_set(&emulation->wheel, &procedure->timer, NEVER);
    emulation->in_progress -= procedure->kind < EMULATED_PROCEDURES;
    struct procedure copy = *procedure;
    pool_give(&emulation->procedure_pool, procedure);
    return copy;
}

struct procedure procedure_end(struct emulation *emulation, struct procedure *procedure,
                               enum emulation_outcome outcome)
{
    if (procedure->kind < EMULATED_PROCEDURES)
        count_outcome(emulation, procedure->kind, outcome);
    return release(emulation, procedure);
}

bool procedure_stop(struct emulation *emulation, struct mobile *mobile, uint16_t node, uint8_t kind,
                    enum emulation_outcome outcome)
{
    struct procedure *procedure = procedure_find(emulation, mobile, node, kind);
    if (procedure)
        procedure_end(emulation, procedure, outcome);
    return procedure != NULL;
}

void procedures_abandon(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    for (struct procedure *at = mobile->procedures, *next; at; at = next) {
        next = at->next;
        if (at->node == node && kinds[at->kind].transmit != detach_transmit)
            procedure_end(emulation, at, OUTCOME_ABANDONED);
    }
}

static void expire(struct emulation *emulation, struct procedure *procedure)
{
    const struct procedure_kind *kind = kind_of(emulation, procedure);
    const struct emulation_settings *settings = &emulation->settings;
    struct mobile *mobile = mobile_of(emulation, procedure);
    if (kind->timer == NO_TIMER) {
        struct procedure ended = release(emulation, procedure);
        kind->expire(emulation, mobile, &ended);
        return;
    }
    OBSERVE(emulation, procedure->node, procedure->node, "%s expires",
            emulation_timer_names[kind->timer]);
    if (kind->transmit && procedure->repeats < settings->repeats[kind->timer]) {
        procedure->repeats++;
        timer_set(&emulation->wheel, &procedure->timer,
                  emulation->now + settings->timers[kind->timer]);
        kind->transmit(emulation, mobile, procedure);
        return;
    }
    struct procedure ended = procedure_end(emulation, procedure, OUTCOME_TIMED_OUT);
    if (kind->expire)
        kind->expire(emulation, mobile, &ended);
}

bool procedures_expire_one(struct emulation *emulation)
{
    struct timer *timer = timer_expire(&emulation->wheel, emulation->now);
    if (!timer)
        return false;
    struct procedure *procedure = CONTAINER_OF(timer, struct procedure, timer);
    if (!ended_by_restart(emulation, procedure)) {
        expire(emulation, procedure);
        return true;
    }
    struct procedure ended = procedure_end(emulation, procedure, OUTCOME_ABANDONED);
    if (ended.kind == EMULATED_PAGING) /* the caller still waits */
        paging_fail(emulation, mobile_of(emulation, &ended), &ended);
    return true;
}
