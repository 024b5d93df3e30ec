#include "bench/profile/drilling.h"

#include <inttypes.h>
#include <stdlib.h>

#include "gateway/ctl/client.h"

#define FIRST_IMSI 7000000000
#define FIRST_REJECTED_IMSI 8000000000 /* for a minute they avoid that VLR, unlike the others */
#define MOBILES 1000
#define RATE 20000
#define FORGOTTEN_MAX 10000 /* each takes a command */
#define INTERVAL_WORTH_WAITING (10 * SECOND)
#define WORTH_WAITING (5 * SECOND)

/* Why a drill runs only when it is named, or NULL. */
typedef const char *drill_caveat(const struct node_pool *pool);

static const char *may_wait_for_spread(const struct node_pool *pool)
{
    return pool->reset_policy == RESET_SPREAD && pool->reset_interval > INTERVAL_WORTH_WAITING
               ? "it may have to wait for a reset_interval of over 10 s"
               : NULL;
}

static const char *needs_standard(const struct node_pool *pool)
{
    return pool->reset_policy != RESET_STANDARD
               ? "only reset_policy standard promises what it checks"
               : NULL;
}

static const char *waits_for_evacuation(const struct node_pool *pool)
{
    if (pool->reset_policy == RESET_SPREAD)
        return "reset_policy spread does not promise what it checks";
    return !pool->evacuate_after || pool->evacuate_after > WORTH_WAITING
               ? "evacuate_after is off or over 5 s"
               : NULL;
}

static const char *waits_for_sickness(const struct node_pool *pool)
{
    return !pool->silent_after || pool->silent_after > WORTH_WAITING
               ? "silent_after is off or over 5 s"
               : NULL;
}

static const struct drill {
    struct drill_info info;
    drill_fit *fits;
    const char *needs;
    drill_play *play;
    drill_caveat *caveat; /* of the subject's pool; may be NULL */
    uint32_t mobiles;     /* if not MOBILES */
    uint64_t first_imsi;  /* if not FIRST_IMSI */
} drills[] = {
    {{"drill-member-vlr-resets-standard",
      "a pooled VLR restarts under load, and only the SGSNs are told"},
     fits_standard_vlr,
     "a VLR pool with reset_policy standard",
     .play = play_restart},
    {{"drill-member-vlr-resets-spread",
      "a pooled VLR restarts under load, and its reset is spread"},
     fits_spreading_vlr,
     "a VLR pool with reset_policy spread",
     .play = play_restart,
     .caveat = may_wait_for_spread},
    {{"drill-member-vlr-resets-absorb",
      "the same, absorbed: its mobiles return with a new location area"},
     fits_absorbing_vlr,
     "a VLR pool with reset_policy absorb",
     .play = play_restart},
    {{"drill-member-sgsn-resets", "a pooled SGSN restarts under load"},
     fits_sgsn_member,
     "an SGSN pool",
     .play = play_restart,
     .caveat = may_wait_for_spread},
    {{"drill-reset-to-vlr-pool", "a lone SGSN restarts under load, and resets a pool of VLRs"},
     fits_sgsn_before_pool,
     "a VLR pool and an SGSN that is in no pool",
     .play = play_restart},
    {{"drill-reset-to-sgsn-pool", "a lone VLR restarts under load, and resets a pool of SGSNs"},
     fits_vlr_before_pool,
     "an SGSN pool and a VLR that is in no pool",
     .play = play_restart},
    {{"drill-plain-sgsn-resets", "an SGSN restarts under load, with no pool at either end"},
     fits_plain_sgsn,
     "an SGSN and a VLR that are in no pool",
     .play = play_restart},
    {{"drill-plain-vlr-resets", "a VLR restarts under load, with no pool at either end"},
     fits_plain_vlr,
     "an SGSN and a VLR that are in no pool",
     .play = play_restart},
    {{"drill-vlr-restarts-under-calls",
      "the other members' mobiles miss no page, and all its own return"},
     fits_shared_pool,
     "a pool of two or more VLRs",
     .play = play_restart_under_calls,
     .caveat = needs_standard},
    {{"drill-sgsn-restarts-under-calls", "the same for a member of an SGSN pool"},
     fits_shared_sgsn_pool,
     "a pool of two or more SGSNs",
     .play = play_restart_under_calls,
     .caveat = needs_standard},
    {{"drill-rebalance", "subscribers that a drain has displaced return to their hash owner"},
     fits_shared_pool,
     "a pool of two or more VLRs",
     .play = play_rebalance},
    {{"drill-storm-on-slow-vlr", "all attach at once to VLRs that cannot answer within T6-1"},
     fits_unprotected_vlr,
     "a VLR without `overload`",
     .play = play_storm},
    {{"drill-storm-on-protected-vlr",
      "the same with `overload`, whose rate the VLR must not exceed"},
     fits_protected_vlr,
     "a VLR with `overload`",
     .play = play_storm,
     .mobiles = 40000},
    {{"drill-vlr-dies-and-returns", "its pool serves its mobiles meanwhile; then it restarts"},
     fits_mortal_vlr,
     "a pool of two or more VLRs, one with only links of its own",
     .play = play_death,
     .caveat = may_wait_for_spread},
    {{"drill-vlr-dies-for-good",
      "its mobiles are reachable after evacuate_after and one periodic update"},
     fits_mortal_vlr,
     "a pool of two or more VLRs, one with only links of its own",
     .play = play_death_for_good,
     .caveat = waits_for_evacuation},
    {{"drill-evacuation", "a VLR is emptied while calls go on, and then restarts"},
     fits_shared_pool,
     "a pool of two or more VLRs",
     .play = play_evacuation,
     .caveat = may_wait_for_spread},
    {{"drill-sick-vlr", "a VLR that rejects every update is taken out, is probed, and returns"},
     fits_shared_pool,
     "a pool of two or more VLRs",
     .play = play_sickness,
     .caveat = waits_for_sickness,
     .first_imsi = FIRST_REJECTED_IMSI},
};

const struct drill_info *drill_at(size_t index)
{
    return index < COUNT_OF(drills) ? &drills[index].info : NULL;
}

void drilling_note(struct drilling *drilling, const char *figure, uint64_t value)
{
    json_object_set_new(drilling->figures, figure, json_integer((json_int_t)value));
}

uint64_t drilling_rate(const struct drilling *drilling)
{
    uint64_t rate = drilling->rig.run->options->rate;
    return rate ? rate : RATE;
}

const struct node_pool *drilling_pool(const struct drilling *drilling)
{
    return &drilling->topology->pools[drilling->subject->pool];
}

bool drilling_holds(struct drilling *drilling, uint32_t mobile)
{
    struct rig *rig = &drilling->rig;
    node_id node = drilling->subject->id;
    struct emulation_view view = emulation_inspect(rig->emulation, mobile);
    if (drilling->subject->role == ROLE_SGSN)
        return view.sgsn == rig->cast.index_of[node];
    return view.vlr == rig->cast.index_of[node] &&
           wire_seen(&rig->wire, node, rig->cast.regions[view.area / REGION_AREAS].sgsn) != node;
}

uint32_t drilling_held(struct drilling *drilling)
{
    uint32_t held = 0;
    for (uint32_t mobile = 0; mobile < drilling->rig.mobiles; mobile++)
        held += drilling_holds(drilling, mobile);
    return held;
}

bool drilling_attach(struct drilling *drilling, uint32_t least)
{
    drilling->attached = true;
    if (!phase_sweep(&drilling->rig, "attaching", activity_attach))
        return false;
    uint32_t held = drilling_held(drilling);
    return held >= least ||
           error_set(
               &drilling->obstacle,
               "only %" PRIu32 " of the mobiles went to %s, and it needs %" PRIu32
               "; give more --subscribers, or restart a gateway that remembers them elsewhere",
               held, drilling->subject->name, least);
}

bool drilling_judge(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    for (size_t node = 0; node < drilling->topology->node_count; node++)
        if (rig->heard[node].resets + rig->heard[node].own_number_resets && !drilling->due[node] &&
            node != drilling->subject->id)
            return session_fail(rig->session, "%s got a reset, though none was due to it",
                                drilling->topology->nodes[node].name);
    struct judgement judgement;
    bool passed = phase_judge(rig, &judgement);
    drilling_note(drilling, "mobiles", rig->mobiles);
    drilling_note(drilling, "reachable", judgement.reached);
    return passed;
}

json_t *drilling_command(const struct drilling *drilling, const char *command, const char *argument,
                         json_t *options, struct error *error)
{
    json_t *result = client_call(drilling->control_socket, command, argument, options, error);
    json_decref(options);
    return result;
}

json_t *drilling_pool_report(const struct drilling *drilling, struct error *error)
{
    json_t *result = drilling_command(drilling, "pools", NULL, NULL, error);
    json_t *pool =
        json_incref(json_array_get(json_object_get(result, "pools"), drilling->subject->pool));
    if (result && !pool)
        error_set(error, "the gateway has no pool %s", drilling_pool(drilling)->name);
    json_decref(result);
    return pool;
}

/* TS 23.236: V = (IMSI div 10) mod 1000. */
bool drilling_is_displaced(struct drilling *drilling, uint32_t mobile)
{
    struct rig *rig = &drilling->rig;
    uint16_t index = emulation_inspect(rig->emulation, mobile).vlr;
    if (index == EMULATION_NONE)
        return false;
    const struct node *vlr = &drilling->topology->nodes[rig->cast.node_of[index]];
    char text[GSGW_DIGITS_TEXT_SIZE];
    gsgw_digits_format(emulation_imsi(rig->emulation, mobile), text);
    size_t value = strtoull(text, NULL, 10) / 10 % TOPOLOGY_HASH_VALUES;
    return vlr->pool != NO_POOL && drilling->topology->pools[vlr->pool].owners[value] != vlr->id;
}

/* So that the next run finds them where this one did. Without the control socket the hints stay. */
static void forget_displaced(struct drilling *drilling)
{
    const struct rig *rig = &drilling->rig;
    for (uint32_t mobile = 0; rig->mobiles <= FORGOTTEN_MAX && mobile < rig->mobiles; mobile++) {
        if (!drilling_is_displaced(drilling, mobile))
            continue;
        char imsi[GSGW_DIGITS_TEXT_SIZE];
        struct error error;
        gsgw_digits_format(emulation_imsi(rig->emulation, mobile), imsi);
        json_t *result = drilling_command(drilling, "forget", imsi, NULL, &error);
        if (!result)
            return;
        json_decref(result);
    }
}

static bool choose_subject(struct drilling *drilling, const struct drill *drill, bool among_others)
{
    const struct topology *topology = drilling->topology;
    if (!drilling->rig.whole)
        return error_set(&drilling->obstacle, "it is judged from both sides, so not with --play");
    if (drilling->rig.run->options->addressing != BY_GLOBAL_TITLE)
        return error_set(&drilling->obstacle, "it addresses by global title only");
    const char *caveat = NULL;
    for (const struct node *node = topology->nodes; node < topology->nodes + topology->node_count;
         node++) {
        if (!drill->fits(drilling, node))
            continue;
        const char *its = drill->caveat ? drill->caveat(&topology->pools[node->pool]) : NULL;
        if (!drilling->subject || (caveat && !its)) {
            drilling->subject = node;
            caveat = its;
        }
    }
    if (!drilling->subject)
        return error_set(&drilling->obstacle, "it needs %s", drill->needs);
    return !among_others || !caveat ||
           error_set(&drilling->obstacle, "%s, so it runs only when it is named", caveat);
}

/* `spread` is for the SGSNs that end their associations at a VLR's reset. */
static void use_older_sgsns_under_spread(struct drilling *drilling)
{
    struct rig *rig = &drilling->rig;
    if (drilling->subject->pool == NO_POOL || drilling_pool(drilling)->reset_policy != RESET_SPREAD)
        return;
    for (size_t index = 0; index < rig->cast.node_count; index++)
        emulation_conduct(rig->emulation, index)->at_vlr_reset = EMULATION_SGSN_ENDS;
    rig_apply_conduct(rig);
}

static void perform(struct drilling *drilling, const struct drill *drill)
{
    struct rig *rig = &drilling->rig;
    struct session *session = rig->session;
    /* Only what the gateway drops on purpose waits for these, and a drill has only seconds. */
    nanos *timers = emulation_settings(rig->emulation)->timers;
    timers[EMULATION_T5] = timers[EMULATION_T7] = timers[EMULATION_T14] = SECOND;
    timers[EMULATION_T6_2] = 2 * SECOND;
    timers[EMULATION_T8] = timers[EMULATION_T9] = SECOND;
    use_older_sgsns_under_spread(drilling);

    bool was_loading = session->loading;
    session->loading = true;
    rig_start(rig);
    if (drill->play(drilling) || (drilling->attached && drilling->obstacle.text[0]))
        phase_sweep(rig, "switching off", activity_switch_off);
    rig_stop(rig);
    session->loading = was_loading;
    forget_displaced(drilling);
}

static void conclude(struct drilling *drilling, struct drill_report *report)
{
    struct session *session = drilling->rig.session;
    const struct faults *faults = &drilling->rig.ledger.faults;
    if (drilling->obstacle.text[0]) {
        report->applicable = report->passed = false;
        snprintf(report->reason, sizeof report->reason, "%s", drilling->obstacle.text);
    } else if (!rig_goes_on(&drilling->rig) || faults_total(faults)) {
        report->passed = false;
        snprintf(report->reason, sizeof report->reason, "%s%s%s%s", session->failure.text,
                 session->failed && faults->first[0] ? "\n" : "", faults->first,
                 session->failed || faults->first[0] ? "" : "interrupted");
    }
    if (far_ends_awaited(&session->ends) == NO_LINK) {
        session->failed = false;
        session->failure.text[0] = '\0';
    }
}

void drill_run(size_t index, struct run *run, bool among_others, struct drill_report *report)
{
    const struct drill *drill = &drills[index];
    const struct options *options = run->options;
    struct rig_mobiles mobiles = {drill->mobiles ? drill->mobiles : MOBILES,
                                  drill->first_imsi ? drill->first_imsi : FIRST_IMSI,
                                  options->imsis};
    if (options->subscribers_given || options->imsis)
        mobiles.count = options->subscribers;

    *report = (struct drill_report){.applicable = true, .passed = true, .figures = json_object()};
    struct drilling drilling = {.topology = run->session->population.topology,
                                .control_socket = run->control_socket,
                                .figures = report->figures};
    if (rig_init(&drilling.rig, run, mobiles, &drilling.obstacle) &&
        choose_subject(&drilling, drill, among_others))
        perform(&drilling, drill);
    conclude(&drilling, report);
    rig_destroy(&drilling.rig);
}
