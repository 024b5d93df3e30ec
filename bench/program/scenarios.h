/* gsgw-load's --scenario and --list-scenarios. */
#pragma once

#include "bench/load/run.h"

void scenarios_list(FILE *out);

/* Whether it is a scenario's name, or "all". If not, says so on `out`, with the valid names. */
bool scenarios_know(const char *name, FILE *out);

bool scenarios_include_a_drill(const char *name);

/*
 * Connects, plays what the options name, reports on stdout, and hangs up. False if a scenario
 * failed; the session has any other failure.
 */
bool scenarios_run(struct run *run);
