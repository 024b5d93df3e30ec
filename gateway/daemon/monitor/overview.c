#include "gateway/daemon/monitor/overview.h"

#include <gsgw/bssap.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/ha/commands.h"

#define OVERVIEW_VERSION 1

/* Types that TS 29.018 does not assign share one name, and so one count. */
static json_t *types(const struct gateway *gateway)
{
    json_t *counts = json_object();
    for (unsigned type = 0; type <= METER_NOT_GS; type++) {
        const char *name = type == METER_NOT_GS ? "not-gs" : gsgw_bssap_type_name(type);
        uint64_t count = json_integer_value(json_object_get(counts, name));
        for (unsigned i = 0; i < gateway->topology->workers; i++)
            count += counter_read(&gateway->workers[i].meter.types[type]);
        json_object_set_new(counts, name, json_count(count));
    }
    return counts;
}

/* Each bucket counts those before it too. */
static json_t *latency(const struct gateway *gateway)
{
    json_t *buckets = json_array();
    uint64_t count = 0;
    for (size_t bucket = 0; bucket < METER_BUCKETS; bucket++) {
        for (unsigned i = 0; i < gateway->topology->workers; i++)
            count += counter_read(&gateway->workers[i].meter.buckets[bucket]);
        json_t *bound = bucket < COUNT_OF(meter_bounds)
                            ? json_real((double)meter_bounds[bucket] / SECOND)
                            : json_null();
        json_array_append_new(
            buckets, json_pack("{s:o, s:o}", "up_to_seconds", bound, "count", json_count(count)));
    }
    double seconds = 0;
    for (unsigned i = 0; i < gateway->topology->workers; i++)
        seconds += (double)counter_read(&gateway->workers[i].meter.total_time) / SECOND;
    return json_pack("{s:o, s:o, s:f}", "buckets", buckets, "count", json_count(count), "seconds",
                     seconds);
}

json_t *overview_make(const struct gateway *gateway, const struct watch *watch)
{
    const struct view *view = coordinator_view(&gateway->coordinator);
    nanos now = clock_now();
    json_t *overview =
        json_pack("{s:i, s:f, s:o, s:o, s:o}", "version", OVERVIEW_VERSION, "seconds",
                  (double)(now - gateway->started) / SECOND, "status", report_status(gateway, view),
                  "types", types(gateway), "latency", latency(gateway));
    ha_add_status(gateway, json_object_get(overview, "status"));
    json_t *parts[] = {alarms_report(&watch->alarms, now), report_nodes(gateway, view),
                       survey_report(&watch->survey, gateway), report_pools(gateway, view)};
    bool whole = true;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        whole &= json_object_update_new(overview, parts[i]) == 0;
    if (whole)
        return overview;
    json_decref(overview);
    return NULL;
}
