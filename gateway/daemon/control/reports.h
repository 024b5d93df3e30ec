/* The gateway's state as JSON. Field names are a promise. Each gives NULL if there is no memory. */
#pragma once

#include <jansson.h>

#include "gateway/daemon/gateway.h"

static inline json_t *json_count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

/* Every counter but the drops; some once for each worker. Status and metrics derive from this. */
void report_counters(const struct gateway *gateway, counter_visitor *visit, void *context);

/* Inside an RCU read-side section. */
json_t *report_status(const struct gateway *gateway, const struct view *view);
json_t *report_nodes(const struct gateway *gateway, const struct view *view);
json_t *report_imsi(const struct gateway *gateway, const struct view *view, gsgw_digits imsi);
const char *report_node_state(const struct view *view, node_id node); /* NULL for NO_NODE */
json_t *report_pools(const struct gateway *gateway, const struct view *view);

/* Of the one under way, or else of the plan. */
json_t *report_evacuation(const struct gateway *gateway, const struct view *view, node_id node,
                          nanos planned_interval);
json_t *report_rebalance(const struct gateway *gateway, const struct view *view, pool_id pool,
                         struct rebalance plan);

struct link_description {
    struct link_status link;
    struct transport_link_status transport;
};

/* Each worker's array is by link_id, and has that worker's links filled in. */
json_t *report_links(const struct gateway *gateway,
                     const struct link_description *const *by_worker);
