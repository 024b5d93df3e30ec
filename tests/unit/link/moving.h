/* Moves the rig's link layer into a new one, by saving and restoring it. */
#pragma once

#include "gateway/link/saved.h"
#include "tests/unit/link/rig.h"

/* As a switchover there and back: by way of a process with three workers and another clock. */
void rig_switch_over(void);

/* As a reload. Links keep their wires by name. Nothing is published or run yet. */
void rig_reload(const char *network);
