/* A run's result, for people or as JSON. */
#pragma once

#include <jansson.h>

#include "bench/load/run.h"

/* Of the reference load. The second is false if there is no memory. */
void report_table(const struct run *run, FILE *out);
bool report_json(const struct run *run, FILE *out);

/* What every load reports, besides the times in its run. */
struct summary {
    uint64_t messages, all_messages;
    uint32_t attached;
    const struct histogram *latency;
    const struct faults *faults;
    const char *sample_imsi; /* or NULL */
};

void report_summary_table(const struct run *run, const struct summary *summary, FILE *out);

/* Adds its fields to the object `result`, which it takes, and prints that. */
bool report_summary_json(const struct run *run, const struct summary *summary, json_t *result,
                         FILE *out);

static inline json_t *report_count(uint64_t value)
{
    return json_integer((json_int_t)value);
}
