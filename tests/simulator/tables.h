/* The invariants of what is stored and copied: above all, that no table is erased. */
#pragma once

#include "tests/simulator/instance.h"

/* A thread that notes, for as long as the run lasts, which mobiles every instance has had. */
void *tables_watch(void *argument);
void tables_begin(void);

/* The instance has ended, or its disk has missed something. */
void tables_note_end(const struct instance *instance);
void tables_doubt_disk(unsigned instance);

/* Once the faults are over: that the active still has each of those. */
void tables_check(void);

/* For await: that the standby has the active's state of each pair of nodes. */
const char *check_pairs(void);
