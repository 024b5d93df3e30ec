/* Each instance's state directory, in memory, and what goes wrong with it. */
#pragma once

#include "tests/simulator/layout.h"

/* Faults overlap, so each counts itself in and out. */
struct disk_faults {
    unsigned full;
    nanos stalled_until;
};

extern struct disk_faults disk_faults[INSTANCES_MAX];

void disks_begin(void);

/* Of an instance that is not running. The first loses what was not synced, the second all. */
void disk_lose_power(unsigned instance);
void disk_replace(unsigned instance);
