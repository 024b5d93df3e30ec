/* The result of a run, for people and for programs. */
#pragma once

#include "bench/load/run.h"

void report_table(const struct run *run, FILE *out);

/* False if there was no memory for it. */
bool report_json(const struct run *run, FILE *out);
