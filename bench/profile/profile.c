#include "bench/profile/profile.h"

/* Apart from the reference load's, which expects its subscribers never to have moved. */
#define FIRST_IMSI 5000000000
#define LINGER (100 * MILLISECOND) /* for a duplicate of one of the last messages */

static activity *const mixes[] = {
    [PROFILE_BUSY_HOUR] = activity_busy_hour,
    [PROFILE_ATTACH_STORM] = activity_return_as_stranger,
    [PROFILE_PAGING_STORM] = activity_call,
};

bool profile_init(struct profile *profile, struct run *run, struct error *error)
{
    const struct options *options = run->options;
    *profile = (struct profile){0};
    return rig_init(&profile->rig, run,
                    (struct rig_mobiles){options->subscribers, FIRST_IMSI, options->imsis}, error);
}

void profile_destroy(struct profile *profile)
{
    rig_destroy(&profile->rig);
}

/* A reset that is spread speaks for its pool, and a second would wait for `reset_interval`. */
static void restart_sgsns(struct rig *rig, bool *due)
{
    const struct wire *wire = &rig->wire;
    for (size_t i = 0; i < rig->cast.node_count; i++) {
        const struct node *node = &wire->topology->nodes[rig->cast.node_of[i]];
        bool is_spoken_for = node->pool != NO_POOL && node->rank != 0 &&
                             wire->topology->pools[node->pool].reset_policy == RESET_SPREAD;
        if (node->role == ROLE_SGSN && !is_spoken_for)
            phase_restart(rig, node->id, due);
    }
}

static bool measure(struct profile *profile)
{
    struct rig *rig = &profile->rig;
    struct session *session = rig->session;
    const struct options *options = rig->run->options;
    struct measurement *measured = &rig->run->measured;
    struct phase load = {"warming up", .random = mixes[options->profile], .rate = options->rate,
                         .span = options->warm_up};
    if (!phase_run(rig, &load))
        return false;

    memset(&rig->ledger.crossed, 0, sizeof rig->ledger.crossed);
    memset(emulation_counters(rig->emulation), 0, sizeof profile->counters);
    session->busy = 0;
    measured->started_at = session->now;
    bool due[TOPOLOGY_NODES_MAX] = {false};
    if (options->profile == PROFILE_ATTACH_STORM)
        restart_sgsns(rig, due);
    load.name = "measuring";
    load.span = options->duration;
    phase_run(rig, &load);
    if (options->rate && rig->pacer.due < session->now)
        measured->behind = session->now - rig->pacer.due;

    measured->elapsed = session->now - measured->started_at;
    measured->busy = min_u64(session->busy, measured->elapsed);
    profile->crossed = rig->ledger.crossed;
    phase_settle(rig); /* so that each procedure has its outcome */
    profile->counters = *emulation_counters(rig->emulation);
    return phase_await_resets(rig, (struct phase){0}, due);
}

/* Without an SGSN there are no mobiles to drive, and the VLRs answer whatever comes. */
static void play(struct profile *profile)
{
    struct rig *rig = &profile->rig;
    bool has_mobiles = rig->cast.region_count > 0;
    nanos since = rig->session->now;
    if (has_mobiles)
        phase_sweep(rig, "attaching", activity_attach);
    rig->run->attach_time = rig->session->now - since;
    profile->attached = emulation_audit(rig->emulation).verdicts[VERDICT_AGREED];

    if (rig_goes_on(rig) && measure(profile) && has_mobiles &&
        phase_sweep(rig, "updating each", activity_periodic_update))
        phase_judge(rig, &profile->judgement);
    phase_run(rig, &(struct phase){"ending", .span = LINGER});
}

void profile_run(struct profile *profile)
{
    struct rig *rig = &profile->rig;
    if (run_connect(rig->run)) {
        rig->run->began = rig->session->loading = true;
        rig_start(rig);
        play(profile);
        rig_stop(rig);
        rig->session->loading = false;
    }
    run_hang_up(rig->run);
}
