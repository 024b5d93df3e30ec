#include "bench/profile/phases.h"

#include <inttypes.h>

#define STARTS_PER_TURN 128
#define AHEAD 8 /* mobiles that are drawn, and fetched, before their turn */
#define AUDIT_INTERVAL (50 * MILLISECOND)

struct cursor {
    uint32_t next; /* for `each` */
    uint32_t drawn[AHEAD];
    unsigned turn;
};

static uint32_t next_drawn(struct rig *rig, const struct phase *phase, struct cursor *cursor)
{
    uint32_t *slot = &cursor->drawn[cursor->turn++ % AHEAD], mobile = *slot;
    *slot = rig_draw(rig, phase->among ? phase->among : rig->mobiles);
    emulation_prefetch(rig->emulation, *slot);
    return mobile;
}

static void start_some(struct rig *rig, const struct phase *phase, struct cursor *cursor)
{
    nanos now = rig->session->now;
    uint64_t sent = rig->sent;
    unsigned started = 0;
    for (; started < STARTS_PER_TURN && rig_in_flight(rig) < rig->run->options->window; started++) {
        if (phase->rate && rig->pacer.due > now)
            break;
        rig->due = phase->rate ? rig->pacer.due : 0;
        if (cursor->next < rig->mobiles)
            phase->each(rig, cursor->next++);
        if (phase->random)
            phase->random(rig, next_drawn(rig, phase, cursor));
    }
    rig->due = 0;
    if (started == STARTS_PER_TURN && rig->sent == sent) /* no debt builds up, to come as a burst */
        rig->pacer.due = now;
    if (started && (rig->sent != sent || cursor->next < rig->mobiles))
        rig->session->worked_at = now;
}

static nanos longest_reset_interval(const struct topology *topology)
{
    nanos longest = 0;
    for (size_t i = 0; i < topology->pool_count; i++)
        longest = max_u64(longest, topology->pools[i].reset_interval);
    return longest;
}

bool phase_run(struct rig *rig, const struct phase *phase)
{
    struct session *session = rig->session;
    struct cursor cursor = {.next = phase->each ? 0 : rig->mobiles};
    nanos since = session->now, patience = phase->patience + rig->run->options->timeout;
    rig->pacer = (struct pacer){.rate = phase->rate, .due = since};
    while (rig_goes_on(rig)) {
        nanos elapsed = session->now - since;
        bool through = cursor.next == rig->mobiles && elapsed >= phase->span;
        if (through && (!phase->is_over || phase->is_over(rig, phase->context)))
            break;
        if (through && elapsed - phase->span > patience)
            return session_fail(session, "still %s after %g s", phase->name,
                                (double)patience / SECOND);
        start_some(rig, phase, &cursor);
        rig_turn(rig);
        run_show_progress(rig->run,
                          &(struct progress){phase->name, phase->each ? cursor.next : elapsed,
                                             phase->each ? rig->mobiles : phase->span,
                                             rig->arrivals, faults_total(&rig->ledger.faults)});
    }
    return rig_goes_on(rig);
}

bool phase_fail_for(struct rig *rig, uint32_t mobile, const char *format, ...)
{
    char what[200], imsi[GSGW_DIGITS_TEXT_SIZE], held[3][250] = {"", "nothing", "nothing"};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);

    struct emulation_view view = emulation_inspect(rig->emulation, mobile);
    const uint16_t parties[] = {EMULATION_PARTY_MOBILE, view.sgsn, view.vlr};
    const char *names[] = {"mobile", "SGSN", "VLR"};
    for (size_t i = 0; i < COUNT_OF(parties); i++) {
        if (parties[i] != EMULATION_NONE)
            emulation_describe(rig->emulation, mobile, parties[i], held[i], sizeof held[i]);
        if (parties[i] < rig->cast.node_count)
            names[i] = rig->wire.names[rig->cast.node_of[parties[i]]].text;
    }
    return session_fail(rig->session, "%s; the first is IMSI %s\n  %s: %s\n  %s: %s\n  %s: %s",
                        what, gsgw_digits_format(emulation_imsi(rig->emulation, mobile), imsi),
                        names[0], held[0], names[1], held[1], names[2], held[2]);
}

static uint32_t first_with(struct rig *rig, enum emulation_verdict verdict, bool wanted)
{
    uint32_t mobile = 0;
    while (mobile + 1 < rig->mobiles &&
           (emulation_inspect(rig->emulation, mobile).verdict == verdict) != wanted)
        mobile++;
    return mobile;
}

/* A real SGSN's mobiles answer pages over A, unheard, so a VLR alone has nothing to wait for. */
static bool is_quiet(const struct rig *rig)
{
    return rig->ledger.awaited == 0 &&
           (rig->cast.region_count == 0 || emulation_in_progress(rig->emulation) == 0);
}

/* It may take any time, as under overload control, so long as mobiles keep getting through. */
bool phase_settle(struct rig *rig)
{
    struct session *session = rig->session;
    const nanos *timers = emulation_settings(rig->emulation)->timers;
    nanos gained_at = session->now, next_audit = 0;
    uint32_t least = UINT32_MAX;
    rig->pacer.rate = 0;
    for (; !session->failed && *rig->run->interrupts < 2; rig_turn(rig)) {
        nanos patience =
            rig->run->options->timeout + timers[is_quiet(rig) ? EMULATION_T3302 : EMULATION_T3310];
        bool overdue = session->now - gained_at > patience;
        if (is_quiet(rig) && *rig->run->interrupts)
            break;
        if (!overdue && (!is_quiet(rig) || session->now < next_audit))
            continue;
        uint32_t unsettled = emulation_audit(rig->emulation).verdicts[VERDICT_UNSETTLED];
        if (unsettled == 0 && is_quiet(rig))
            break;
        if (unsettled < least)
            gained_at = session->now;
        else if (overdue && unsettled)
            phase_fail_for(rig, first_with(rig, VERDICT_UNSETTLED, true),
                           "%" PRIu32 " mobiles could not complete their location update",
                           unsettled);
        else if (overdue && rig->ledger.awaited == 0 && session->now - gained_at > 4 * patience)
            session_fail(session, "%zu procedures never ended", rig_in_flight(rig));
        least = min_u64(least, unsettled);
        next_audit = session->now + AUDIT_INTERVAL;
    }
    return rig_goes_on(rig);
}

/* Only a real network needs a sweep held to --rate; elsewhere it would take minutes. */
bool phase_sweep(struct rig *rig, const char *name, activity *each)
{
    const struct options *options = rig->run->options;
    struct phase sweep = {name, each, .rate = options->real_peer ? options->rate : 0};
    return phase_run(rig, &sweep) && phase_settle(rig);
}

static bool all_have_heard(struct rig *rig, void *context)
{
    const bool *due = context;
    for (size_t i = 0; i < rig->cast.node_count; i++)
        if (due[rig->cast.node_of[i]] && !rig->heard[rig->cast.node_of[i]].resets)
            return false;
    return true;
}

bool phase_await_resets(struct rig *rig, struct phase phase, const bool *due)
{
    phase.name = "waiting for the resets that are due";
    phase.is_over = all_have_heard;
    phase.context = (void *)due;
    phase.patience += longest_reset_interval(rig->wire.topology);
    return phase_run(rig, &phase);
}

static void mark_members(const struct name *name, node_id except, bool *due)
{
    for (size_t i = 0; i < name->member_count; i++)
        due[name->members[i]] |= name->members[i] != except;
}

/* A member's reset toward `far`, as docs/pools.md has it. */
static void mark_reset(const struct wire *wire, node_id sender, node_id far, bool *due)
{
    const struct name *near = &wire->names[wire_seen(wire, sender, far)];
    enum reset_policy policy = near->pool ? near->pool->reset_policy : RESET_STANDARD;
    bool has_fellow_sgsns =
        wire->topology->nodes[sender].role == ROLE_SGSN && near->member_count > 1;
    if (policy == RESET_ABSORB || (policy == RESET_STANDARD && has_fellow_sgsns))
        return;
    if (policy == RESET_SPREAD)
        mark_members(near, sender, due);
    mark_members(&wire->names[wire_seen(wire, far, sender)], NO_NODE, due);
}

void phase_expect_evacuation(const struct rig *rig, name_id pool, bool *due)
{
    const struct wire *wire = &rig->wire;
    for (size_t i = 0; i < rig->cast.region_count; i++) {
        const struct region *region = &rig->cast.regions[i];
        if (region->vlrs == pool &&
            wire_seen(wire, wire->names[pool].members[0], region->sgsn) == pool)
            due[region->sgsn] = true;
    }
    if (wire->names[pool].pool->reset_policy == RESET_SPREAD)
        mark_members(&wire->names[pool], NO_NODE, due);
}

void phase_restart(struct rig *rig, node_id node, bool *due)
{
    const struct wire *wire = &rig->wire;
    bool tells = emulation_conduct(rig->emulation, rig->cast.index_of[node])->after_restart ==
                 EMULATION_SENDS_RESET;
    for (size_t i = 0; tells && i < rig->cast.region_count; i++) {
        const struct region *region = &rig->cast.regions[i];
        const struct name *vlrs = &wire->names[region->vlrs];
        for (size_t k = 0; region->sgsn == node && k < vlrs->member_count; k++)
            mark_reset(wire, node, vlrs->members[k], due);
        if (region->vlrs == cast_group_of(wire, node))
            mark_reset(wire, node, region->sgsn, due);
    }
    emulation_restart(rig->emulation, rig->cast.index_of[node]);
}

bool phase_judge(struct rig *rig, struct judgement *judgement)
{
    *judgement = (struct judgement){.audit = emulation_audit(rig->emulation), .made = true};
    uint32_t wrong = rig->mobiles - judgement->audit.verdicts[VERDICT_AGREED];
    if (wrong)
        return phase_fail_for(rig, first_with(rig, VERDICT_AGREED, false),
                              "the SGSN and the VLR do not agree about %" PRIu32 " of %" PRIu32
                              " mobiles",
                              wrong, rig->mobiles);

    const struct emulation_counters *counters = emulation_counters(rig->emulation);
    uint64_t calls = counters->calls, answered = counters->calls_answered;
    bool finished = phase_sweep(rig, "paging each", activity_call);
    judgement->paged = counters->calls - calls;
    judgement->reached = counters->calls_answered - answered;
    uint64_t due = rig->whole ? rig->mobiles : judgement->paged;
    return finished &&
           (judgement->reached == due ||
            session_fail(rig->session, "a page reached only %" PRIu64 " of %" PRIu64 " mobiles",
                         judgement->reached, due));
}
