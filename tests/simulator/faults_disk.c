/* Faults of an instance's disk, and of the host that has it. */

#include "tests/simulator/chance.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/machine/disk.h"
#include "tests/simulator/network/redis.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tables.h"

bool fault_bad_disk(void)
{
    unsigned index = draw(layout.instances);
    struct disk_faults *disk = &disk_faults[index];
    if (!layout.has_disk)
        return false;
    tables_doubt_disk(index);
    nanos length = fault_draw_length();
    bool is_full = draw(2);
    story_remark("that of %s is %s", instances[index].process.name, is_full ? "full" : "slow");
    if (!is_full)
        disk->stalled_until = max_u64(disk->stalled_until, virtual_now + length);
    fault_hold(is_full ? &disk->full : &(unsigned){0}, length);
    return true;
}

static bool lose_host(struct instance *instance, bool has_new_disk)
{
    if (!instance->is_running)
        return false;
    grounds.for_lost_state = true;
    if (has_new_disk)
        tables_doubt_disk(instance->index);
    instance_crash(instance);
    (has_new_disk ? disk_replace : disk_lose_power)(instance->index);
    return true;
}

bool fault_power_cut(void)
{
    struct instance *instance = &instances[draw(layout.instances)];
    if (!lose_host(instance, false))
        return false;
    sleep_for(fault_draw_length() / 2);
    if (!instance->is_running)
        instance_start(instance);
    return true;
}

/* It comes back with nothing, to a Redis that has nothing, and serves whatever the other has. */
bool fault_blank_promotion(void)
{
    struct instance *instance = &instances[draw(INSTANCES_MAX)];
    if (!lose_host(instance, true))
        return false;
    grounds.for_doubt = true;
    redis_faults.cut[instance->index]++;
    instance_start(instance);
    while (instance->is_running && !instance->gateway)
        wait_on(instance, virtual_now + SECOND);
    instance_command(instance, "promote", NULL, "\"force\": true");
    redis_flush();
    redis_faults.cut[instance->index]--;
    return true;
}
