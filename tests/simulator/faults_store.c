/* Faults of Redis and its host, which may be an instance's too, and who must serve after each. */

#include "gateway/daemon/ha/ha.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

#define REBOOT_MIN (1200 * MILLISECOND) /* then the election can tell the two tables apart */
#define AFTERMATH (5 * SECOND)

/* What the last fault must lead to, if no other has met it. */
static struct {
    const struct instance *instance; /* serves, unless this is NULL, */
    nanos since;                     /* and in the spell that began then, unless this is 0 */
    const char *otherwise;
} outcome;

static void expect_to_serve(const struct instance *instance, const char *otherwise)
{
    outcome.instance = instance;
    outcome.since = instance_serves(instance) ? instance->gateway->ha->serving_since : 0;
    outcome.otherwise = otherwise;
}

/* NULL unless one instance serves and the other runs. */
static struct instance *active_of_pair(void)
{
    struct instance *active = instance_active();
    if (!active || !instances[!active->index].is_running)
        return NULL;
    grounds.for_doubt = grounds.for_lost_state = true;
    return active;
}

static void crash_with_redis(struct instance *instance)
{
    if (instance->is_running)
        instance_crash(instance);
    story_remark("Redis goes down with it");
    redis_faults.down++;
    redis_close_connections();
}

static void restart(struct instance *instance)
{
    if (!instance->is_running)
        instance_start(instance);
}

static void start_redis(bool has_dump)
{
    story_remark("Redis starts %s", has_dump ? "from its dump" : "empty");
    (has_dump ? redis_roll_back : redis_flush)();
    redis_faults.down--;
}

static void step_clock(int direction)
{
    int64_t step = direction * (int64_t)draw_span(100, 100000);
    story_remark("Redis's clock steps by %+.3f s", (double)step / 1000);
    redis_faults.clock_ms += step;
}

static void plug_host(unsigned index, bool is_plugged)
{
    unsigned *cuts[] = {&redis_faults.cut[!index], &lan_faults.heartbeat_cut,
                        &lan_faults.unplugged[index]};
    story_remark("the network of %s's host is %s", instances[index].process.name,
                 is_plugged ? "up" : "down");
    for (size_t i = 0; i < COUNT_OF(cuts); i++)
        *cuts[i] = is_plugged ? *cuts[i] - 1 : *cuts[i] + 1;
}

/* A failover to a replica that is behind, or a flush that no client is told of. */
bool fault_lost_writes(void)
{
    grounds.for_doubt = true;
    if (draw_percent(30)) {
        story_remark("Redis is flushed");
        redis_flush();
        return true;
    }
    redis_save();
    sleep_for(draw_span(2 * MILLISECOND, 2 * SECOND));
    story_remark("Redis forgets all since that began");
    redis_roll_back();
    redis_close_connections();
    return true;
}

bool fault_store_outage(void)
{
    bool is_full = draw_percent(30);
    grounds.for_doubt = true;
    story_remark("Redis is %s", is_full ? "full" : "down");
    if (!is_full)
        redis_close_connections();
    if (!is_full && draw(2))
        redis_flush();
    fault_hold(is_full ? &redis_faults.full : &redis_faults.down, fault_draw_length());
    return true;
}

/* The standby comes back first, and then Redis, and perhaps only then their host's network. */
bool fault_standby_reboot(void)
{
    const struct instance *active = active_of_pair();
    if (!active)
        return false;
    struct instance *standby = &instances[!active->index];
    bool has_dump = draw(2), is_network_late = draw_percent(70);
    expect_to_serve(active, "a healthy active is deposed by an instance with an earlier table");
    redis_save();
    sleep_for(has_dump ? draw_span(10 * MILLISECOND, 3 * SECOND) : 0);
    crash_with_redis(standby);
    if (is_network_late)
        plug_host(standby->index, false);
    sleep_for(draw_between(REBOOT_MIN, 2 * REBOOT_MIN));
    restart(standby);
    sleep_for(draw_span(MILLISECOND, 2 * SECOND));
    start_redis(has_dump);
    if (is_network_late) {
        sleep_for(draw_between(TAKEOVER_AFTER, 3 * SECOND));
        plug_host(standby->index, true);
    }
    return true;
}

/* The active and Redis are back before the standby has missed them. */
bool fault_old_dump(void)
{
    struct instance *active = active_of_pair();
    if (!active)
        return false;
    redis_save();
    sleep_for(draw_between(TAKEOVER_AFTER, 3 * SECOND));
    crash_with_redis(active);
    sleep_for(draw_span(MILLISECOND, TAKEOVER_AFTER / 2));
    start_redis(true);
    restart(active);
    expect_to_serve(&instances[!active->index], "an old dump beats a synced standby");
    if (layout.has_disk) /* then the other's table is as late */
        outcome.instance = NULL;
    return true;
}

/* The dump holds the dead active's lease, which by Redis's clock has long to run. */
bool fault_stale_lease(void)
{
    struct instance *active = active_of_pair();
    if (!active)
        return false;
    redis_save();
    crash_with_redis(active);
    sleep_for(draw_span(TAKEOVER_AFTER / 2, 3 * SECOND));
    expect_to_serve(&instances[!active->index], "a dead instance's lease stops the live one");
    step_clock(-1);
    start_redis(true);
    sleep_for(AFTERMATH);
    restart(active);
    return true;
}

/* A pair that has no heartbeat in its files must be kept whole by the one that it has found. */
bool fault_store_cut(void)
{
    const struct instance *active = instance_active();
    if (!active)
        return false;
    grounds.for_doubt = true;
    redis_faults.cut[active->index]++;
    sleep_for(draw_between(2 * TAKEOVER_AFTER, 4 * SECOND));
    if (fault_is_alone && !layout.has_firewall && instance_serves(&instances[!active->index]))
        violation("a cut from Redis gives a second active");
    redis_faults.cut[active->index]--;
    outcome.instance = NULL;
    return true;
}

bool fault_store_clock(void)
{
    const struct instance *active = instance_active();
    if (active)
        expect_to_serve(active, "a step of Redis's clock deposes the active");
    int direction = draw(2) ? 1 : -1;

    /* A step forward ends the lease, and with no heartbeat nothing else shows a new active. */
    grounds.for_doubt |= direction > 0 && layout.has_firewall;
    step_clock(direction);
    return true;
}

bool fault_store_loading(void)
{
    const struct instance *active = instance_active();
    if (active)
        expect_to_serve(active, "a Redis that is loading deposes the active");
    grounds.for_doubt = true;
    redis_close_connections();
    fault_hold(&redis_faults.loading, 2 * fault_draw_length());
    return true;
}

/* Both instances are back long before Redis has read the dump that holds their table. */
bool fault_power_up(void)
{
    if (!active_of_pair())
        return false;
    for (unsigned i = 0; i < INSTANCES_MAX; i++)
        instance_crash(&instances[i]);
    redis_close_connections();
    redis_faults.loading++;
    for (unsigned i = 0; i < INSTANCES_MAX; i++) {
        sleep_for(draw_span(MILLISECOND, SECOND));
        restart(&instances[i]);
    }
    sleep_for(draw_between(SECOND, 5 * SECOND));
    if (fault_is_alone && !layout.has_disk && instance_active())
        violation("an instance serves without the table that Redis is loading");
    redis_faults.loading--;
    outcome.instance = NULL;
    return true;
}

/* One whose peers have all turned to the other instance is healthy no more. */
static bool keeps_a_node(const struct instance *instance, nanos span)
{
    bool keeps = true;
    for (nanos end = virtual_now + span; virtual_now < end; sleep_for(5 * MILLISECOND))
        keeps &= !instance_serves(instance) || instance->gateway->ha->election.facts.nodes_up;
    return keeps;
}

void fault_strike_alone(void)
{
    static const size_t ids[] = {ID_OF_fault_standby_reboot, ID_OF_fault_standby_reboot,
                                 ID_OF_fault_old_dump,       ID_OF_fault_stale_lease,
                                 ID_OF_fault_store_clock,    ID_OF_fault_store_loading,
                                 ID_OF_fault_power_up,       ID_OF_fault_store_cut};
    const struct fault *fault = &faults[ids[draw(COUNT_OF(ids))]];
    fault_is_alone = true;
    story_remark("FAULT, ALONE: %s", fault->name);
    bool has_struck = fault->strike();
    tally.rows[TALLY_ALONE] += has_struck;
    if (!has_struck || !outcome.instance)
        return;
    if (!keeps_a_node(outcome.instance, AFTERMATH) && fault->strike == fault_standby_reboot)
        return;
    if (!instance_serves(outcome.instance) ||
        (outcome.since && outcome.instance->gateway->ha->serving_since != outcome.since))
        violation("%s", outcome.otherwise);
}
