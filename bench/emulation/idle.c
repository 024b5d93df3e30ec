/*
 * The long timers that every attached mobile has: T3312, then mobile reachable, then implicit
 * detach. All count from the last contact and are the same for all mobiles, so a queue for each
 * stage is in order of expiry by itself.
 */
#include "bench/emulation/steps.h"

#define LOCATION_AGE_MAX 32767

static void move_to(struct emulation *emulation, struct mobile *mobile, enum idle_stage stage)
{
    struct mobile *all = emulation->mobiles;
    if (mobile->idle_stage != IDLE_NONE) {
        *(mobile->older == EMULATION_NO_MOBILE ? &emulation->idle[mobile->idle_stage].oldest
                                               : &all[mobile->older].newer) = mobile->newer;
        *(mobile->newer == EMULATION_NO_MOBILE ? &emulation->idle[mobile->idle_stage].newest
                                               : &all[mobile->newer].older) = mobile->older;
    }
    mobile->idle_stage = stage;
    if (stage == IDLE_NONE)
        return;
    mobile->older = emulation->idle[stage].newest;
    mobile->newer = EMULATION_NO_MOBILE;
    *(mobile->older == EMULATION_NO_MOBILE ? &emulation->idle[stage].oldest
                                           : &all[mobile->older].newer) = mobile - all;
    emulation->idle[stage].newest = mobile - all;
}

void idle_restart(struct emulation *emulation, struct mobile *mobile)
{
    if (mobile->idle_stage == IDLE_PERIODIC && mobile->contact == emulation->now)
        return;
    mobile->contact = emulation->now;
    move_to(emulation, mobile, IDLE_PERIODIC);
}

static nanos stage_deadline(const struct emulation *emulation, enum idle_stage stage)
{
    const nanos *timers = emulation->settings.timers;
    uint32_t oldest = emulation->idle[stage].oldest;
    if (oldest == EMULATION_NO_MOBILE || timers[EMULATION_T3312] == 0)
        return NEVER;
    return emulation->mobiles[oldest].contact + timers[EMULATION_T3312] +
           (stage >= IDLE_REACHABLE ? timers[EMULATION_T_REACHABLE] : 0) +
           (stage >= IDLE_IMPLICIT ? timers[EMULATION_T_IMPLICIT] : 0);
}

nanos idle_deadline(const struct emulation *emulation)
{
    nanos deadline = NEVER;
    for (enum idle_stage stage = IDLE_PERIODIC; stage < IDLE_STAGES; stage++)
        deadline = min_u64(deadline, stage_deadline(emulation, stage));
    return deadline;
}

static void expire(struct emulation *emulation, struct mobile *mobile, enum idle_stage stage)
{
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    move_to(emulation, mobile, (stage + 1) % IDLE_STAGES);
    if (stage == IDLE_PERIODIC && mobile->handset.state == GMM_REGISTERED &&
        gprs_timer_decode(mobile->handset.periodic_timer) != NEVER) {
        OBSERVE(emulation, EMULATION_PARTY_MOBILE, EMULATION_PARTY_MOBILE, "T3312 expires");
        mobile_register(emulation, mobile);
    } else if (stage == IDLE_REACHABLE && sgsn_has_attached(record)) {
        OBSERVE(emulation, record->node, record->node, "reachable expires");
        record->unreachable = true;
    } else if (stage == IDLE_IMPLICIT && sgsn_has_attached(record)) { /* TS 29.018 10.2 */
        OBSERVE(emulation, record->node, record->node, "implicit expires");
        sgsn_deregister(emulation, mobile, GMM_DEREGISTERED);
        gs_detach(emulation, mobile, EMULATED_IMPLICIT_DETACH, GSGW_IMSI_DETACH_IMPLICIT, false);
    }
}

bool idle_expire_one(struct emulation *emulation)
{
    for (enum idle_stage stage = IDLE_PERIODIC; stage < IDLE_STAGES; stage++) {
        if (stage_deadline(emulation, stage) <= emulation->now) {
            expire(emulation, &emulation->mobiles[emulation->idle[stage].oldest], stage);
            return true;
        }
    }
    return false;
}

bool mobile_is_ready(const struct emulation *emulation, const struct mobile *mobile)
{
    return !mobile->sgsn.standby &&
           emulation->now - mobile->contact < emulation->settings.timers[EMULATION_T3314];
}

uint16_t location_age(const struct emulation *emulation, const struct mobile *mobile)
{
    return min_u64((emulation->now - mobile->contact) / MINUTE, LOCATION_AGE_MAX);
}
