/* Faults of the gateway's processes, and of what joins the two of a pair. */

#include "gateway/daemon/gateway.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/story.h"

/* Mostly the active. NULL if it is not running. */
static struct instance *draw_instance(void)
{
    struct instance *instance = draw_percent(50) ? instance_active() : NULL;
    instance = instance ?: &instances[draw(layout.instances)];
    return instance->is_running ? instance : NULL;
}

static bool end_and_restart(void (*end)(struct instance *instance))
{
    struct instance *instance = draw_instance();
    if (!instance)
        return false;
    grounds.for_lost_state = true;
    end(instance);
    sleep_for(fault_draw_length() / 2);
    if (!instance->is_running)
        instance_start(instance);
    return true;
}

bool fault_crash(void)
{
    return end_and_restart(instance_crash);
}

bool fault_stop(void)
{
    return end_and_restart(instance_stop);
}

static bool stall(struct instance *instance, nanos *until, nanos length)
{
    story_remark("of instance %s, for %.3f s", instance->process.name, (double)length / SECOND);
    grounds.for_doubt = true;
    *until = max_u64(*until, virtual_now + length);
    instance->stalled_until = max_u64(instance->stalled_until, *until);
    sleep_for(length);
    return true;
}

bool fault_pause(void)
{
    struct instance *instance = draw_instance();
    return instance && stall(instance, &instance->process.paused_until, fault_draw_length());
}

/* The longest make an active resign. */
bool fault_stuck_thread(void)
{
    struct instance *instance = draw_instance();
    if (!instance || !instance->gateway || instance->is_to_stop)
        return false;
    const struct gateway *gateway = instance->gateway;
    unsigned seat = draw(gateway->topology->workers + 2);
    story_remark("%s", seat > 1 ? "a worker" : seat ? "the coordinator" : "the main thread");
    struct thread *thread = seat > 1 ? thread_of(gateway->workers[seat - 2].thread)
                            : seat   ? thread_of(gateway->coordinator.thread)
                                     : instance->main;
    return stall(instance, &thread->stalled_until,
                 draw_percent(10) ? 6 * SECOND : fault_draw_length());
}

/* One instance loses some or all of its witnesses, and gets them back one at a time. */
bool fault_partition(void)
{
    unsigned index = draw(2), lost = draw_percent(50) ? 7 : draw_between(1, 6);
    unsigned *witnesses[] = {&redis_faults.cut[index], &lan_faults.heartbeat_cut,
                             &lan_faults.unplugged[index]};
    static const char *const names[] = {"Redis", "the heartbeat", "the LAN"};
    grounds.for_doubt = true;
    for (size_t i = 0; i < COUNT_OF(witnesses); i++) {
        *witnesses[i] += lost >> i & 1;
        if (lost >> i & 1)
            story_remark("instance %s loses %s", instances[index].process.name, names[i]);
    }
    sleep_for(draw(2 * TAKEOVER_AFTER + REDIS_TIMEOUT));
    for (size_t n = 0, first = draw(3); n < COUNT_OF(witnesses); n++) {
        size_t i = (first + n) % COUNT_OF(witnesses);
        if (!(lost >> i & 1))
            continue;
        sleep_for(n == 1 && draw_percent(25) ? 3 * SECOND : fault_draw_length() / 2);
        --*witnesses[i];
        story_remark("instance %s has %s again", instances[index].process.name, names[i]);
    }
    return true;
}
