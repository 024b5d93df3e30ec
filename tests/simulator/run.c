#include "tests/simulator/run.h"

#include "tests/simulator/chance.h"
#include "tests/simulator/checks.h"
#include "tests/simulator/crowd.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/scale.h"
#include "tests/simulator/spy.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

#define SETTLE_WITHIN (20 * SECOND)
#define AFTERMATH SECOND /* in which a late frame or a timer can still end a link */
#define HALF_OPEN_FOR \
    (6 * SECOND) /* an idle association whose peer has turned to the other instance */
#define ANSWERED_WITHIN (500 * MILLISECOND)
#define AT_ONCE 8 /* mobiles; more would overrun the least of the send queues */

uint64_t chance_state;
struct tally_sheet tally;

static struct process world = {.name = "the nodes"};

static void await(const char *(*check)(void))
{
    nanos deadline = virtual_now + SETTLE_WITHIN, pause = 10 * MILLISECOND;
    for (const char *amiss; (amiss = check()); pause = min_u64(2 * pause, 160 * MILLISECOND)) {
        if (virtual_now > deadline)
            violation("with no fault left, %s", amiss);
        sleep_for(pause);
    }
}

static const char *check_service(void)
{
    for (unsigned node = 0; node < layout.node_count; node++)
        if (!node_has_way(node))
            return "a node gets no link";
    return NULL;
}

static const char *check_mobiles(void)
{
    if (emulation_audit(nodes_emulation()).verdicts[VERDICT_UNSETTLED])
        return "a mobile's update does not succeed";
    return check_rest();
}

static void start(void)
{
    story_heading();
    nodes_start();
    for (unsigned i = 0; i < layout.instances; i++) {
        instance_start(&instances[i]);
        sleep_for(draw_span(MILLISECOND, 200 * MILLISECOND));
    }
    if (layout.instances > 1)
        thread_start(&world, check_pair, NULL);
    if (draw_percent(90)) /* else the faults meet the start itself */
        await(check_service);
}

static void strike(void)
{
    nanos span = draw_between(SECOND, 3 * SECOND);
    faults_start(span);
    crowd_run(virtual_now + span + SECOND);
    faults_join();
}

static void mend(void)
{
    sleep_for(AFTERMATH);
    await(check_roles);
    if (pair_has_split)
        sleep_for(HALF_OPEN_FOR);
    story_remark("THE FAULTS ARE OVER");
    operator_mend_files();
    await(check_roles);
    operator_mend_pool();
    await(check_rest);
    await(check_copy);
}

/* A move to another location area is an update that must cross Gs, whatever the SGSN believes. */
static void update_each(void)
{
    /* A late TMSI-REALLOCATION-COMPLETE confirms a TMSI that was lost, and Gs cannot show that. */
    for (unsigned node = 0; node < layout.node_count; node++)
        emulation_conduct(nodes.emulation, node)->tmsi_policy = EMULATION_TMSI_ALWAYS;
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        struct emulation_view view;
        while ((view = emulation_inspect(nodes_emulation(), mobile)).at_sgsn ==
               EMULATION_GS_UPDATING)
            sleep_for(MILLISECOND);
        unsigned area = crowd_draw_area();
        if (view.verdict == VERDICT_DETACHED || !view.gprs_attached)
            emulation_attach(nodes.emulation, mobile, area, EMULATION_ATTACH_COMBINED);
        else
            emulation_move(nodes.emulation, mobile, area / 2 == view.area / 2 ? area ^ 2 : area);
        nodes_wake();
        if (mobile % AT_ONCE == AT_ONCE - 1)
            sleep_for(50 * MILLISECOND);
    }
    await(check_mobiles);
    await(check_copy);
}

static void call_some(uint32_t first, uint32_t end)
{
    const uint64_t *answered = &emulation_counters(nodes.emulation)->calls_answered;
    uint64_t expected = *answered + end - first;
    for (uint32_t mobile = first; mobile < end; mobile++)
        emulation_call(nodes_emulation(), mobile);
    nodes_wake();
    for (nanos deadline = virtual_now + ANSWERED_WITHIN; *answered < expected;) {
        sleep_for(10 * MILLISECOND);
        if (virtual_now < deadline)
            continue;
        uint32_t mobile = first; /* one that is still being paged takes no second call */
        while (mobile < end - 1 && emulation_call(nodes.emulation, mobile))
            mobile++;
        story.imsi = emulation_imsi(nodes.emulation, mobile);
        violation("a mobile that is attached cannot be paged");
    }
}

static void call_each(void)
{
    for (uint32_t first = 0; first < layout.mobile_count; first += AT_ONCE)
        call_some(first, min_u64(first + AT_ONCE, layout.mobile_count));
    await(check_rest);
}

static void *direct(void *argument UNUSED)
{
    start();
    strike();
    mend();
    story_remark("EACH MOBILE MAKES ONE UPDATE, AND IS CALLED");
    grounds.is_calm = true;
    update_each();
    check_agreement();
    call_each();
    for (unsigned i = 0; i < layout.instances; i++)
        instance_check_counters(&instances[i]);
    ledger_close();
    machine_halt();
}

bool run_seed(uint64_t seed)
{
    chance_state = mix64(seed);
    story.digest = 0;
    story.violation[0] = 0;
    pair_has_split = false;
    layout_draw();
    scale_draw();
    lan_begin();
    if (layout.has_store)
        redis_begin(scale_first_term());
    spies_begin();
    instances_begin();
    machine_run(&world, direct);
    instances_end();
    process_kill(&world);

    tally.rows[TALLY_RUNS]++;
    tally.rows[TALLY_PAIRS] += layout.instances > 1;
    tally.rows[TALLY_SECONDS] += (virtual_now - MACHINE_START + SECOND / 2) / SECOND;
    tally.digest += mix64(story.digest);
    return !*story.violation;
}
