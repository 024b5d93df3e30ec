/* The drill in which a member of a pool rejects every update with cause 17, and then recovers. */
#include <inttypes.h>

#include "bench/profile/drilling.h"

#define HELD_LEAST 200 /* a mobile that it rejects goes elsewhere for good, so each serves once */
#define TO_FALL_SICK 40
#define WHILE_OUT 40
#define TO_PROBE 40
#define TRICKLE (100 * MILLISECOND)

struct sickness {
    struct drilling *drilling;
    uint32_t next; /* the first mobile that has not been looked at */

    /* A trickle of updates, until `is_done`. */
    bool (*is_done)(struct sickness *sickness);
    uint32_t left;
    nanos gap, due;
    uint64_t updates_before;
};

/* Has up to `most` more of the subject's mobiles change location area. Returns how many did. */
static uint32_t move_some(struct sickness *sickness, uint32_t most)
{
    struct rig *rig = &sickness->drilling->rig;
    uint32_t moved = 0;
    for (; moved < most && sickness->next < rig->mobiles; sickness->next++) {
        if (drilling_holds(sickness->drilling, sickness->next)) {
            activity_change_location_area(rig, sickness->next);
            moved++;
        }
    }
    return moved;
}

static uint64_t updates_at_subject(const struct sickness *sickness)
{
    return sickness->drilling->rig.heard[sickness->drilling->subject->id].updates;
}

static bool is_reported_sick(struct sickness *sickness)
{
    struct drilling *drilling = sickness->drilling;
    struct error error;
    json_t *pool = drilling_pool_report(drilling, &error);
    if (!pool)
        return session_fail(drilling->rig.session, "pools: %s", error.text);
    const json_t *member =
        json_array_get(json_object_get(pool, "members"), drilling->subject->rank);
    const char *state = json_string_value(json_object_get(member, "state"));
    bool sick = state && strcmp(state, "sick") == 0;
    json_decref(pool);
    return sick;
}

static bool has_returned(struct sickness *sickness)
{
    return !is_reported_sick(sickness);
}

static bool has_been_probed(struct sickness *sickness)
{
    return updates_at_subject(sickness) > sickness->updates_before;
}

static bool trickle_is_over(struct rig *rig, void *context)
{
    struct sickness *sickness = context;
    if (rig->session->now < sickness->due)
        return false;
    if (sickness->is_done(sickness))
        return true;
    sickness->left -= move_some(sickness, sickness->left != 0);
    sickness->due = rig->session->now + sickness->gap;
    return false;
}

static bool trickle(struct sickness *sickness, const char *name, bool (*is_done)(struct sickness *),
                    uint32_t count, nanos span)
{
    sickness->is_done = is_done;
    sickness->left = count;
    sickness->gap = max_u64(span / count, TRICKLE);
    return phase_run(
        &sickness->drilling->rig,
        &(struct phase){name, .is_over = trickle_is_over, .context = sickness, .patience = span});
}

/* Each worker may send a probe at once, and then one in as many seconds as there are workers. */
static bool gets_only_probes(struct sickness *sickness)
{
    struct drilling *drilling = sickness->drilling;
    struct rig *rig = &drilling->rig;
    uint64_t workers = drilling->topology->workers;
    nanos since = rig->session->now;
    if (!phase_settle(rig))
        return false;
    sickness->updates_before = updates_at_subject(sickness);
    uint32_t moved = move_some(sickness, WHILE_OUT);
    if (!phase_settle(rig) ||
        !trickle(sickness, "waiting for a probe", has_been_probed, TO_PROBE, 2 * workers * SECOND))
        return false;
    uint64_t probes = updates_at_subject(sickness) - sickness->updates_before;
    uint64_t allowed = workers * (1 + (rig->session->now - since) / (workers * SECOND));
    moved += TO_PROBE - sickness->left;
    drilling_note(drilling, "updates_while_out", moved);
    drilling_note(drilling, "probes", probes);
    return probes <= allowed ||
           session_fail(rig->session, "%s is taken out, but got %" PRIu64 " of %" PRIu32 " updates",
                        drilling->subject->name, probes, moved);
}

static bool keeps_the_rest(struct sickness *sickness)
{
    struct drilling *drilling = sickness->drilling;
    struct rig *rig = &drilling->rig;
    if (!phase_settle(rig))
        return false;
    uint32_t held = drilling_held(drilling), moved = move_some(sickness, WHILE_OUT);
    if (!phase_settle(rig))
        return false;
    uint32_t gone = held - drilling_held(drilling);
    drilling_note(drilling, "accepted_afterwards", moved - gone);
    return gone == 0 ||
           session_fail(rig->session,
                        "%s has recovered, but %" PRIu32 " of %" PRIu32 " updates went elsewhere",
                        drilling->subject->name, gone, moved);
}

bool play_sickness(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    const struct node_pool *pool = drilling_pool(drilling);
    struct sickness sickness = {.drilling = drilling};
    rig->focus = cast_group_of(&rig->wire, drilling->subject->id);
    if (!drilling_pool_is_at_rest(drilling) || !drilling_attach(drilling, HELD_LEAST))
        return false;
    uint8_t *cause =
        &emulation_conduct(rig->emulation, rig->cast.index_of[drilling->subject->id])->reject_cause;
    uint64_t before = updates_at_subject(&sickness);
    nanos since = rig->session->now;
    *cause = GSGW_REJECT_NETWORK_FAILURE;
    if (!trickle(&sickness, "waiting for the sick VLR to be taken out", is_reported_sick,
                 TO_FALL_SICK, pool->silent_after))
        return false;
    drilling_note(drilling, "rejected_until_out", updates_at_subject(&sickness) - before);
    if (!gets_only_probes(&sickness))
        return false;
    *cause = 0;
    if (!trickle(&sickness, "waiting for the recovered VLR to be put back", has_returned, TO_PROBE,
                 2 * drilling->topology->workers * SECOND))
        return false;
    if (pool->evacuate_after &&
        rig->session->now - since >= pool->silent_after + pool->evacuate_after)
        phase_expect_evacuation(rig, rig->focus, drilling->due);
    return keeps_the_rest(&sickness) &&
           phase_sweep(rig, "updating each", activity_periodic_update) && drilling_judge(drilling);
}
