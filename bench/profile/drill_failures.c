/* Drills in which a node restarts, dies or is too slow. */
#include <inttypes.h>

#include "bench/profile/drilling.h"

#define LOAD_SPAN (100 * MILLISECOND)
#define GATEWAY_BURST (250 * MILLISECOND) /* of an update rate, which may come at once */

/* Half the mobiles stay idle, since whatever the load does to one may mend it. */
static struct phase load_for(const struct drilling *drilling, nanos span)
{
    return (struct phase){"under load", .random = activity_busy_hour,
                          .among = (drilling->rig.mobiles + 1) / 2, .rate = drilling_rate(drilling),
                          .span = span};
}

static bool bear_load(struct drilling *drilling, nanos span)
{
    struct phase load = load_for(drilling, span);
    return phase_run(&drilling->rig, &load);
}

static void recover_if_stranded(struct rig *rig, uint32_t mobile)
{
    if (emulation_inspect(rig->emulation, mobile).verdict == VERDICT_DISAGREED)
        activity_change_location_area(rig, mobile);
}

/* The SGSNs were not told, so a periodic update does not reach the VLR. Nobody else may suffer. */
static bool recover_from_absorb(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    uint32_t stranded = 0;
    for (uint32_t mobile = 0; mobile < rig->mobiles; mobile++) {
        struct emulation_view view = emulation_inspect(rig->emulation, mobile);
        if (view.verdict == VERDICT_AGREED)
            continue;
        if (view.vlr != rig->cast.index_of[drilling->subject->id])
            return phase_fail_for(rig, mobile,
                                  "an absorbed reset has disturbed other VLRs' mobiles");
        stranded++;
    }
    drilling_note(drilling, "stranded_until_they_moved", stranded);
    return phase_sweep(rig, "moving the stranded", recover_if_stranded);
}

bool drilling_resets_were_acknowledged(struct drilling *drilling)
{
    const struct node *node = drilling->subject;
    const struct emulation_counters *counters = emulation_counters(drilling->rig.emulation);
    const uint64_t *resets =
        counters->outcomes[node->role == ROLE_VLR ? EMULATED_VLR_RESET : EMULATED_SGSN_RESET];
    return resets[OUTCOME_SUCCEEDED] == resets[OUTCOME_STARTED] ||
           session_fail(drilling->rig.session,
                        "only %" PRIu64 " of %s's %" PRIu64 " resets were acknowledged",
                        resets[OUTCOME_SUCCEEDED], node->name, resets[OUTCOME_STARTED]);
}

static bool restart_and_judge(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    const struct node *node = drilling->subject;
    phase_restart(rig, node->id, drilling->due);
    return phase_await_resets(rig, load_for(drilling, 0), drilling->due) &&
           bear_load(drilling, LOAD_SPAN) && phase_settle(rig) &&
           drilling_resets_were_acknowledged(drilling) &&
           phase_sweep(rig, "updating each", activity_periodic_update) &&
           (!fits_absorbing_vlr(drilling, node) || recover_from_absorb(drilling)) &&
           drilling_judge(drilling);
}

bool play_restart(struct drilling *drilling)
{
    return phase_sweep(&drilling->rig, "attaching", activity_attach) &&
           bear_load(drilling, LOAD_SPAN) && restart_and_judge(drilling);
}

static bool links_are_up(struct rig *rig, void *context)
{
    (void)context;
    return far_ends_awaited(&rig->session->ends) == NO_LINK;
}

void drilling_kill(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    rig->dead = drilling->subject->id;
    far_ends_withdraw(&rig->session->ends, drilling->subject->routes[0].link_set, true,
                      rig->session->now);
}

bool drilling_revive(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    far_ends_withdraw(&rig->session->ends, drilling->subject->routes[0].link_set, false,
                      rig->session->now);
    rig->reviving = true;
    bool returned = phase_run(rig, &(struct phase){"returning", .is_over = links_are_up});
    rig->reviving = false;
    rig->dead = NO_NODE;
    return returned;
}

static void leave_dead_vlr(struct rig *rig, uint32_t mobile)
{
    if (mobile % 2 &&
        emulation_inspect(rig->emulation, mobile).vlr == rig->cast.index_of[rig->dead])
        activity_change_location_area(rig, mobile);
}

/* Every other one of its mobiles moves, and must find another member. The rest wait for it. */
static bool do_without(struct drilling *drilling, nanos recovery)
{
    struct rig *rig = &drilling->rig;
    uint32_t held = drilling_held(drilling);
    if (!bear_load(drilling, recovery + LOAD_SPAN) || !phase_settle(rig) ||
        !phase_sweep(rig, "moving to other members", leave_dead_vlr))
        return false;
    drilling_note(drilling, "held", held);
    drilling_note(drilling, "served_by_others", held - drilling_held(drilling));
    return true;
}

bool play_death(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    const struct node *node = drilling->subject;
    link_set_id set = node->routes[0].link_set;
    if (!phase_sweep(rig, "attaching", activity_attach))
        return false;
    rig->ledger.absent = cast_group_of(&rig->wire, node->id);
    rig->ledger.disturbed = true;
    if (!bear_load(drilling, LOAD_SPAN))
        return false;

    drilling_kill(drilling);
    bool survived = do_without(drilling, drilling->topology->link_sets[set].recovery);
    if (!drilling_revive(drilling) || !survived)
        return false;
    rig->ledger.absent = NO_NAME;
    return restart_and_judge(drilling);
}

static void set_pace(struct rig *rig, const struct name *vlrs, nanos spacing)
{
    for (size_t i = 0; i < vlrs->member_count; i++)
        emulation_conduct(rig->emulation, rig->cast.index_of[vlrs->members[i]])->update_spacing =
            spacing;
}

static bool rate_was_kept(struct drilling *drilling, nanos elapsed)
{
    const struct node *vlr = drilling->subject;
    uint64_t got = drilling->rig.heard[vlr->id].updates;
    uint64_t allowed =
        vlr->overload.update_rate * ((elapsed + GATEWAY_BURST) / MILLISECOND + 1) / 1000 +
        drilling->topology->workers;
    return !vlr->overload.update_rate || got <= allowed ||
           session_fail(drilling->rig.session,
                        "%s got %" PRIu64 " updates in %g s, and its update_rate allows %" PRIu64,
                        vlr->name, got, (double)elapsed / SECOND, allowed);
}

/*
 * The storm is a second's work for the VLRs, and T6-1 is half of that. A protected VLR is as fast
 * as its update_rate says.
 */
bool play_storm(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    rig->focus = cast_group_of(&rig->wire, drilling->subject->id);
    const struct name *vlrs = &rig->wire.names[rig->focus];
    uint64_t rate = drilling->subject->overload.update_rate;
    if (rate)
        rig->mobiles = min_u64(rig->mobiles, rate * vlrs->member_count);
    set_pace(rig, vlrs, rate ? SECOND / rate : SECOND * vlrs->member_count / rig->mobiles);
    nanos *timers = emulation_settings(rig->emulation)->timers;
    nanos usual = timers[EMULATION_T6_1], since = rig->session->now;
    timers[EMULATION_T6_1] = SECOND / 2;
    rig->ledger.disturbed = true;
    if (!phase_sweep(rig, "storming", activity_attach))
        return false;

    nanos elapsed = rig->session->now - since;
    const uint64_t *updates =
        emulation_counters(rig->emulation)->outcomes[EMULATED_LOCATION_UPDATE];
    drilling_note(drilling, "milliseconds", elapsed / MILLISECOND);
    drilling_note(drilling, "updates", updates[OUTCOME_STARTED]);
    drilling_note(drilling, "rejected", updates[OUTCOME_FAILED]);
    drilling_note(drilling, "timed_out", updates[OUTCOME_TIMED_OUT]);
    set_pace(rig, vlrs, 0);
    timers[EMULATION_T6_1] = usual;
    return rate_was_kept(drilling, elapsed) &&
           phase_sweep(rig, "updating each", activity_periodic_update) && drilling_judge(drilling);
}
