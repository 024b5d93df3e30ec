#include "tests/simulator/cables.h"

#include "gateway/daemon/freeze.h"
#include "gateway/daemon/ha/ha.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/crowd.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

/* As docs/fitness.md has them. */
#define ALL_PORTS_WITHIN SECOND
#define ONE_PORT_AFTER (10 * SECOND)

#define WATCH_EVERY (10 * MILLISECOND)
#define AFTERWARDS (3 * SECOND)
#define ALL_PATHS 3U

/* `paths` has a bit for each of the instance's ports. */
static void move_cables(unsigned instance, unsigned paths, int change)
{
    unsigned first_lan = layout.sites > 1 ? 2 * instance : 0;
    for (unsigned path = 0; path < layout.paths; path++) {
        if (!(paths >> path & 1))
            continue;
        lan_faults.pulled[first_lan + path][instance] += change;
        story_remark("cable %u of instance %s is %s", path, instances[instance].process.name,
                     change > 0 ? "pulled" : "back");
    }
}

static void pull(unsigned instance, unsigned paths)
{
    move_cables(instance, paths, +1);
}

static void plug(unsigned instance, unsigned paths)
{
    move_cables(instance, paths, -1);
}

bool cables_connect(unsigned instance)
{
    unsigned first_lan = layout.sites > 1 ? 2 * instance : 0;
    return !lan_faults.pulled[first_lan][instance] ||
           (layout.paths > 1 && !lan_faults.pulled[first_lan + 1][instance]);
}

/* The standby may lack part of the table, or refuse the handover, so that the active resigns. */
bool fault_pulled_cable(void)
{
    const struct instance *active = instance_active();
    unsigned first = active && draw_percent(70) ? active->index : draw(layout.instances);
    unsigned count = layout.instances > 1 && draw_percent(25) ? 2 : 1;
    unsigned paths = draw_percent(70) ? ALL_PATHS : 1U << draw(layout.paths);
    grounds.for_lost_state |= layout.instances > 1;
    for (unsigned i = 0; i < count; i++) {
        pull(first ^ i, paths);
        sleep_for(fault_draw_length() / count);
    }
    for (unsigned i = 0, back = draw(count); i < count; i++) {
        sleep_for(i * fault_draw_length() / 2);
        plug(first ^ i ^ back, paths);
    }
    return true;
}

/* An evacuation, for one, holds the workers for a moment. */
static bool keeps_its_role(const struct instance *instance)
{
    const struct gateway *gateway = instance->gateway;
    return instance_serves(instance) ||
           (gateway && gateway_is_frozen(gateway) && gateway->ha->serving);
}

static void expect_to_stay(unsigned active, nanos length)
{
    for (nanos end = virtual_now + length; virtual_now < end; sleep_for(WATCH_EVERY))
        if (instance_serves(&instances[!active]) || !keeps_its_role(&instances[active]))
            violation(
                "instance %s gives up its role, though the other is no fitter, or not for long",
                instances[active].process.name);
}

static void expect_to_move(unsigned active, nanos within)
{
    for (nanos end = virtual_now + within; !instance_serves(&instances[!active]);
         sleep_for(WATCH_EVERY))
        if (virtual_now > end)
            violation("instance %s is the fitter, and does not serve in time",
                      instances[!active].process.name);
    tally.rows[TALLY_MADE_WAY]++;
}

/* Each of these returns the instance that is to serve afterwards. */

static unsigned pull_the_actives(unsigned active)
{
    uint64_t handovers = tally.rows[TALLY_HANDOVERS];
    pull(active, ALL_PATHS);
    expect_to_move(active, ALL_PORTS_WITHIN);
    if (tally.rows[TALLY_HANDOVERS] == handovers)
        violation("the service has moved without a handover, though Redis answers");
    expect_to_stay(!active, fault_draw_length());
    plug(active, ALL_PATHS);
    return !active;
}

static unsigned pull_the_actives_without_redis(unsigned active)
{
    if (!layout.has_heartbeat || lan_faults.heartbeat_cut)
        return pull_the_actives(active);
    grounds.for_doubt = true;
    redis_faults.down++;
    redis_close_connections();
    sleep_for(draw(SECOND));
    pull(active, ALL_PATHS);
    expect_to_move(active, ALL_PORTS_WITHIN);
    expect_to_stay(!active, fault_draw_length());
    plug(active, ALL_PATHS);
    redis_faults.down--;
    return !active;
}

static unsigned pull_the_standbys(unsigned active)
{
    pull(!active, ALL_PATHS);
    expect_to_stay(active, 100 * MILLISECOND);
    if (instance_command(&instances[active], "switchover", NULL, "\"force\": true"))
        violation("a switchover has gone to a standby without a cable");
    expect_to_stay(active, fault_draw_length());
    plug(!active, ALL_PATHS);
    return active;
}

/* As when their switch restarts. */
static unsigned pull_both(unsigned active)
{
    unsigned first = draw(2), first_back = draw(2);
    pull(first, ALL_PATHS);
    expect_to_stay(active, draw(40 * MILLISECOND));
    pull(!first, ALL_PATHS);
    expect_to_stay(active, SECOND + fault_draw_length());
    plug(first_back, ALL_PATHS);
    expect_to_stay(active, draw(500 * MILLISECOND));
    plug(!first_back, ALL_PATHS);
    return active;
}

static unsigned pull_one_of_two(unsigned active)
{
    if (layout.paths < 2)
        return pull_both(active);
    unsigned path = 1U << draw(2);
    for (unsigned bounces = draw(3); bounces--;) {
        pull(active, path);
        expect_to_stay(active, draw(ONE_PORT_AFTER / 2));
        plug(active, path);
        expect_to_stay(active, SECOND);
    }
    pull(active, path);
    expect_to_stay(active, ONE_PORT_AFTER - SECOND);
    expect_to_move(active, 3 * SECOND);
    plug(active, path);
    return !active;
}

static void *drill(void *argument)
{
    static unsigned (*const ways[])(unsigned active) = {
        pull_the_actives, pull_the_actives_without_redis, pull_the_standbys, pull_both,
        pull_one_of_two};
    sleep_for(draw(300 * MILLISECOND));
    expect_to_stay(ways[draw(COUNT_OF(ways))](instance_active()->index), AFTERWARDS);
    return argument;
}

void cables_drill(void)
{
    story_remark("CABLES ARE PULLED, WITH NOTHING ELSE AMISS");
    struct thread *puller = thread_start(running->process, drill, NULL);
    crowd_run(virtual_now + 2 * SECOND);
    thread_join(puller);
}
