#include "tests/simulator/calm.h"

#include "tests/simulator/checks.h"
#include "tests/simulator/crowd.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/story.h"

#define ANSWERED_WITHIN (500 * MILLISECOND)
#define AT_ONCE 8 /* mobiles; more would overrun the least of the send queues */

static const char *check_updates(void)
{
    if (emulation_audit(nodes_emulation()).verdicts[VERDICT_UNSETTLED])
        return "a mobile's update does not succeed";
    return emulation_in_progress(nodes.emulation) ? "the nodes' procedures do not end" : NULL;
}

const char *check_mobiles(void)
{
    return check_updates() ?: check_rest();
}

static void pace(uint32_t mobile)
{
    nodes_wake();
    if (mobile % AT_ONCE == AT_ONCE - 1)
        sleep_for(50 * MILLISECOND);
}

/* A move to another location area is an update that must cross Gs, whatever the SGSN believes. */
void update_each(void)
{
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
        pace(mobile);
    }
    await(check_mobiles);
    await(check_copy);
}

void update_each_periodically(void)
{
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        emulation_periodic_update(nodes_emulation(), mobile);
        pace(mobile);
    }
    await(check_updates);
}

void call_some(uint32_t first, uint32_t end)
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

void call_each(void)
{
    for (uint32_t first = 0; first < layout.mobile_count; first += AT_ONCE)
        call_some(first, min_u64(first + AT_ONCE, layout.mobile_count));
}
