/* Drills in which one member of a pool fails under calls, and the others must not pay for it. */
#include <inttypes.h>
#include <stdlib.h>

#include "bench/profile/drilling.h"

#define CALLS_SPAN (200 * MILLISECOND)
#define UNHURRIED (3 * SECOND)

bool drilling_pages_over_gs(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    for (size_t index = 0; index < rig->cast.node_count; index++)
        if (emulation_conduct(rig->emulation, index)->paging == EMULATION_PAGE_OVER_GS_AND_A)
            return error_set(&drilling->obstacle,
                             "with paging=gs-and-a, an answer says nothing of the page over Gs");
    return true;
}

bool drilling_watch_calls(struct drilling *drilling, bool own_too)
{
    struct rig *rig = &drilling->rig;
    rig->watch.mobiles = calloc(rig->mobiles, sizeof *rig->watch.mobiles);
    if (!rig->watch.mobiles)
        return session_fail(rig->session, "out of memory");
    for (uint32_t mobile = 0; mobile < rig->mobiles; mobile++)
        rig->watch.mobiles[mobile] = own_too || !drilling_holds(drilling, mobile);
    *emulation_counters(rig->emulation) = (struct emulation_counters){0};

    /* Only a spread drops anything on purpose here. A busy host must not pass for a missed page. */
    if (drilling_pool(drilling)->reset_policy != RESET_SPREAD) {
        nanos *timers = emulation_settings(rig->emulation)->timers;
        timers[EMULATION_T5] = timers[EMULATION_T6_1] = UNHURRIED;
        timers[EMULATION_T3310] = timers[EMULATION_T3330] = UNHURRIED + SECOND / 2;
    }
    return true;
}

bool drilling_missed_no_page(struct drilling *drilling, uint64_t missed, const char *whose)
{
    return missed == 0 ||
           session_fail(drilling->rig.session,
                        "%" PRIu64 " of %" PRIu64 " calls to %s missed their page over Gs", missed,
                        drilling->rig.watch.calls, whose);
}

bool drilling_update_under_calls(struct drilling *drilling, activity *call)
{
    struct rig *rig = &drilling->rig;
    const struct options *options = rig->run->options;
    struct phase calls = {"calling", .random = call, .rate = drilling_rate(drilling),
                          .span = CALLS_SPAN};
    struct phase updates = {"updating each", activity_periodic_update, call,
                            .rate = options->real_peer ? options->rate : 0};
    return phase_run(rig, &calls) && phase_run(rig, &updates) && phase_settle(rig);
}

/* A call that a VLR takes down with it would only make the drill wait for T5. */
static void call_others(struct rig *rig, uint32_t mobile)
{
    if (rig_watches(rig, mobile))
        activity_call(rig, mobile);
}

static struct phase calls_to_others(const struct drilling *drilling, nanos span)
{
    return (struct phase){"calling", .random = call_others, .rate = drilling_rate(drilling),
                          .span = span};
}

static bool begin(struct drilling *drilling)
{
    struct phase calls = calls_to_others(drilling, CALLS_SPAN);
    return drilling_pages_over_gs(drilling) && drilling_attach(drilling, 1) &&
           drilling_watch_calls(drilling, false) && phase_run(&drilling->rig, &calls);
}

static bool is_served(struct rig *rig, uint32_t mobile)
{
    struct emulation_view view = emulation_inspect(rig->emulation, mobile);
    return view.verdict == VERDICT_AGREED && rig->cast.node_of[view.vlr] != rig->dead;
}

static bool conclude(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    uint32_t own = 0, returned = 0;
    for (uint32_t mobile = 0; mobile < rig->mobiles; mobile++) {
        own += !rig_watches(rig, mobile);
        returned += !rig_watches(rig, mobile) && is_served(rig, mobile);
    }
    uint64_t missed = rig->watch.calls - rig->watch.answered;
    drilling_note(drilling, "calls_to_others", rig->watch.calls);
    drilling_note(drilling, "pages_missed_by_others", missed);
    drilling_note(drilling, "held", own);
    drilling_note(drilling, "returned", returned);
    if (!drilling_missed_no_page(drilling, missed, "the other members' mobiles"))
        return false;
    if (returned < own)
        return session_fail(rig->session,
                            "only %" PRIu32 " of %s's %" PRIu32
                            " mobiles have returned after a periodic update",
                            returned, drilling->subject->name, own);
    return drilling_judge(drilling);
}

bool play_restart_under_calls(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    if (!begin(drilling))
        return false;
    phase_restart(rig, drilling->subject->id, drilling->due);
    if (!phase_await_resets(rig, calls_to_others(drilling, 0), drilling->due) ||
        !drilling_update_under_calls(drilling, activity_call))
        return false;
    const struct emulation_counters *counters = emulation_counters(rig->emulation);
    drilling_note(drilling, "calls", counters->calls);
    drilling_note(drilling, "calls_missed", counters->calls - counters->calls_answered);
    return conclude(drilling) && drilling_resets_were_acknowledged(drilling);
}

static bool any_has_heard(struct rig *rig, void *context)
{
    (void)context;
    for (size_t i = 0; i < rig->cast.node_count; i++)
        if (rig->heard[rig->cast.node_of[i]].resets)
            return true;
    return false;
}

/* The pool hides the death, so only a reset in its name sends the SGSNs to another member. */
static bool await_evacuation(struct drilling *drilling, nanos died_at)
{
    struct rig *rig = &drilling->rig;
    nanos after = drilling_pool(drilling)->evacuate_after;
    struct phase calls = calls_to_others(drilling, 0);
    calls.name = "waiting for the evacuation to begin";
    calls.is_over = any_has_heard;
    calls.patience = after + drilling_pool(drilling)->reset_interval;
    phase_expect_evacuation(rig, cast_group_of(&rig->wire, drilling->subject->id), drilling->due);
    drilling->due[drilling->subject->id] = false;
    if (!phase_run(rig, &calls))
        return false;
    nanos elapsed = rig->session->now - died_at;
    drilling_note(drilling, "first_reset_after_ms", elapsed / MILLISECOND);
    if (elapsed < after - min_u64(after / 2, SECOND)) /* the gateway reads its clock once a turn */
        return session_fail(rig->session,
                            "the first reset came after %g s, but evacuate_after is %g s",
                            (double)elapsed / SECOND, (double)after / SECOND);
    calls.patience = rig->cast.node_count * SECOND;
    return phase_await_resets(rig, calls, drilling->due);
}

bool play_death_for_good(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    if (!begin(drilling))
        return false;
    nanos died_at = rig->session->now;
    drilling_kill(drilling);
    bool passed =
        (!drilling_pool(drilling)->evacuate_after || await_evacuation(drilling, died_at)) &&
        drilling_update_under_calls(drilling, call_others) && conclude(drilling);
    return drilling_revive(drilling) && passed;
}
