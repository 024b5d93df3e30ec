/* The commands that take more than one request. Each gives what is to be printed, or NULL. */
#pragma once

#include "gateway/ctl/options.h"

/* evacuate and rebalance: the plan, the question, the start, the progress. */
json_t *operation_run(const struct options *options, struct error *error);

/* JSON's null if the export itself went to standard output. */
json_t *export_run(const struct options *options, struct error *error);

json_t *import_run(const struct options *options, struct error *error);

/* history and route. Unless JSON is wanted they print by themselves, and give its null. */
json_t *explain_run(const struct options *options, struct error *error);

/* It prints as it goes, and gives JSON's null. */
json_t *trace_run(const struct options *options, struct error *error);

/* Unless JSON is wanted it prints by itself, and gives JSON's null. */
json_t *reload_run(const struct options *options, struct error *error);
