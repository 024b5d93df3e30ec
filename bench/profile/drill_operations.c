/* Drills in which the operator moves subscribers, through the control socket. */
#include <inttypes.h>

#include "bench/profile/drilling.h"

#define SGSN_INTERVAL_MS 50
#define REBALANCE_RATE 10000000 /* so that no update is too early to move */

/* It fails the run if the gateway refuses. `remaining` may be NULL. */
static bool order(struct drilling *drilling, const char *command, const char *argument,
                  json_t *options, uint64_t *remaining)
{
    struct error error;
    json_t *result = drilling_command(drilling, command, argument, options, &error);
    if (!result)
        return session_fail(drilling->rig.session, "%s %s: %s", command, argument, error.text);
    if (remaining)
        *remaining = json_integer_value(json_object_get(result, "remaining"));
    json_decref(result);
    return true;
}

/* An operation of the operator's own must not be undone at the end of ours. */
bool drilling_pool_is_at_rest(struct drilling *drilling)
{
    json_t *pool = drilling_pool_report(drilling, &drilling->obstacle);
    if (!pool)
        return false;
    const json_t *members = json_object_get(pool, "members");
    bool busy = json_is_true(json_object_get(pool, "rebalancing"));
    for (size_t i = 0; i < json_array_size(members); i++)
        busy |= json_is_true(json_object_get(json_array_get(members, i), "draining"));
    json_decref(pool);
    return !busy || error_set(&drilling->obstacle, "pool %s is being drained or rebalanced already",
                              drilling_pool(drilling)->name);
}

/* Of the SGSNs that see the pool. Any other has not been evacuated, and must hear of a restart. */
static struct heard total_of_evacuated(const struct drilling *drilling)
{
    const struct rig *rig = &drilling->rig;
    struct heard total = {0};
    for (size_t node = 0; node < drilling->topology->node_count; node++) {
        if (drilling->due[node]) {
            total.resets += rig->heard[node].resets;
            total.updates_sent += rig->heard[node].updates_sent;
        }
    }
    return total;
}

/* The SGSNs have been told already. A second reset would have every mobile register again. */
static bool restart_emptied(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    const struct node *vlr = drilling->subject;
    struct heard before = total_of_evacuated(drilling);
    emulation_restart(rig->emulation, rig->cast.index_of[vlr->id]);
    if (!phase_settle(rig) || !drilling_resets_were_acknowledged(drilling) ||
        !phase_sweep(rig, "updating each", activity_periodic_update))
        return false;
    struct heard after = total_of_evacuated(drilling);
    uint64_t resets = after.resets - before.resets,
             updates = after.updates_sent - before.updates_sent;
    drilling_note(drilling, "resets_after_restart", resets);
    drilling_note(drilling, "updates_after_restart", updates);
    for (const struct region *region = rig->cast.regions;
         region < rig->cast.regions + rig->cast.region_count; region++)
        drilling->due[region->sgsn] |= region->vlrs == cast_group_of(&rig->wire, vlr->id);
    return (resets == 0 && updates == 0) ||
           session_fail(rig->session,
                        "the restart of %s, though it was empty, caused %" PRIu64
                        " resets and %" PRIu64 " location updates",
                        vlr->name, resets, updates);
}

static bool evacuate(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    const struct node *vlr = drilling->subject;
    bool spreads = drilling_pool(drilling)->reset_policy == RESET_SPREAD;
    uint32_t held = drilling_held(drilling);
    uint64_t before = 0, after = 0;
    rig->ledger.disturbed |= spreads;
    phase_expect_evacuation(rig, cast_group_of(&rig->wire, vlr->id), drilling->due);

    struct phase resets = {.random = activity_call,
                           .rate = drilling_rate(drilling),
                           .patience = rig->cast.node_count * SGSN_INTERVAL_MS * MILLISECOND};
    if (!drilling_watch_calls(drilling, true) ||
        !order(drilling, "evacuate", vlr->name, json_pack("{s:i}", "interval_ms", SGSN_INTERVAL_MS),
               &before) ||
        !phase_await_resets(rig, resets, drilling->due) ||
        !drilling_update_under_calls(drilling, activity_call) ||
        !order(drilling, "evacuate", vlr->name, json_pack("{s:b}", "dry_run", true), &after))
        return false;

    const struct emulation_counters *counters = emulation_counters(rig->emulation);
    uint64_t missed = rig->watch.calls - rig->watch.answered - rig->watch.overtaken;
    drilling_note(drilling, "held", held);
    drilling_note(drilling, "remaining", after);
    drilling_note(drilling, "calls", counters->calls);
    drilling_note(drilling, "pages_over_gs", counters->sent[GSGW_BSSAP_PAGING_REQUEST]);
    drilling_note(drilling, "pages_rejected", counters->sent[GSGW_BSSAP_PAGING_REJECT]);
    drilling_note(drilling, "pages_missed", missed);
    drilling_note(drilling, "pages_overtaken", rig->watch.overtaken);
    drilling_note(drilling, "calls_missed", counters->calls - counters->calls_answered);
    if (!spreads && !drilling_missed_no_page(drilling, missed, "the mobiles"))
        return false;
    if (drilling_held(drilling))
        return session_fail(rig->session, "%s still holds %" PRIu32 " of its %" PRIu32 " mobiles",
                            vlr->name, drilling_held(drilling), held);
    /* Hints of subscribers that are not ours may remain. */
    if (after + held > before)
        return session_fail(rig->session,
                            "%" PRIu32
                            " mobiles have left %s, but `remaining` went only from %" PRIu64
                            " to %" PRIu64,
                            held, vlr->name, before, after);
    return restart_emptied(drilling) && drilling_judge(drilling);
}

bool play_evacuation(struct drilling *drilling)
{
    const char *vlr = drilling->subject->name;
    if (!drilling_pages_over_gs(drilling) || !drilling_pool_is_at_rest(drilling) ||
        !drilling_attach(drilling, 1))
        return false;
    bool passed = evacuate(drilling);
    passed &= order(drilling, "evacuate", vlr, json_pack("{s:b}", "abort", true), NULL);
    return order(drilling, "undrain", vlr, NULL, NULL) && passed;
}

static bool all_are_home(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    for (uint32_t mobile = 0; mobile < rig->mobiles; mobile++)
        if (drilling_is_displaced(drilling, mobile))
            return phase_fail_for(rig, mobile, "not all have returned to their hash owner");
    drilling_note(drilling, "returned", drilling_held(drilling));
    return true;
}

static bool stay_away(struct drilling *drilling, const char *why)
{
    uint32_t held = drilling_held(drilling);
    return held == 0 || session_fail(drilling->rig.session, "%" PRIu32 " mobiles went to %s %s",
                                     held, drilling->subject->name, why);
}

bool play_rebalance(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    const char *vlr = drilling->subject->name, *pool = drilling_pool(drilling)->name;
    rig->focus = cast_group_of(&rig->wire, drilling->subject->id);
    if (!drilling_pool_is_at_rest(drilling) || !order(drilling, "drain", vlr, NULL, NULL))
        return false;
    bool displaced = phase_sweep(rig, "attaching", activity_attach) &&
                     stay_away(drilling, "while it was draining");
    if (!order(drilling, "undrain", vlr, NULL, NULL) || !displaced ||
        !phase_sweep(rig, "moving each", activity_change_location_area) ||
        !stay_away(drilling, "before the rebalance") ||
        !order(drilling, "rebalance", pool, json_pack("{s:i}", "rate", REBALANCE_RATE), NULL))
        return false;

    const struct options *options = rig->run->options;
    struct phase moves = {"moving each", activity_change_location_area, activity_call,
                          .rate = options->real_peer ? options->rate : 0};
    bool moved = phase_run(rig, &moves) && phase_settle(rig);
    return order(drilling, "rebalance", pool, json_pack("{s:b}", "abort", true), NULL) && moved &&
           all_are_home(drilling) && phase_sweep(rig, "updating each", activity_periodic_update) &&
           drilling_judge(drilling);
}
