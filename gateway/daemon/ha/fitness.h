/* How well this instance could carry traffic, and how it compares with the other. */
#pragma once

#include "gateway/daemon/gateway.h"
#include "gateway/replica/fitness.h"

/* Part of struct ha. The main thread's; zero at the start. */
struct fitness {
    uint64_t routing, routing_reloads;
    unsigned nodes; /* that its own links reach */
    bool has_both_roles;
    nanos nodes_due;

    struct error stranded; /* see reload_find_stranded */
    uint64_t stranded_reloads;
    nanos stranded_due, stranded_in; /* the spell as the active, by its start */
};

/* For the main thread, RCU-offline, in a gateway that has an `ha` section. */

/* These two are for struct report. The election asks at each beat. */
uint32_t fitness_measure(struct gateway *gateway);
uint64_t fitness_routing(struct gateway *gateway);

/* As fitness_measure, without what it remembers from one beat to the next. */
uint32_t fitness_measure_afresh(struct gateway *gateway);

/* Why this instance's fitness is 0, in words; empty if it is not. */
struct error fitness_obstacle(const struct gateway *gateway);

/* Why a takeover would not keep up the service, in words; empty if it would. It locks `ha`. */
struct error fitness_problem(struct gateway *gateway);

/* Whether the other has nodes that differ, which is all that commit 9b15dde can tell. */
bool fitness_nodes_differ(const struct gateway *gateway);

/* All but the last two fields, which depend on the plan. Any thread but a worker. */
struct comparison fitness_compare(const struct gateway *gateway);

/* Stops serving, so that the standby takes over without a wait. */
void fitness_resign(struct gateway *gateway);
