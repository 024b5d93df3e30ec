/* The state of every link, which only its worker knows. Main thread only. */
#pragma once

#include "gateway/daemon/control/reports.h"

struct survey {
    struct link_description *links; /* by link_id */
    bool *known;                    /* false until a link's worker has answered */
    uint64_t reloads;               /* of the topology that those ids belong to */
};

/*
 * RCU-online; it waits offline. The links of a worker that does not answer keep what was known of
 * them. False if there is no memory.
 */
bool survey_take(struct survey *survey, struct gateway *gateway);

/* As `gsgwctl links` gives it. */
json_t *survey_report(const struct survey *survey, const struct gateway *gateway);

void survey_destroy(struct survey *survey);
