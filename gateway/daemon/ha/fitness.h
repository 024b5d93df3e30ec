/* How well this instance could carry traffic. For the main thread, RCU-offline. */
#pragma once

#include "gateway/daemon/gateway.h"

/* These two are for struct report. The election asks at each beat. */
uint32_t fitness_measure(struct gateway *gateway);
uint64_t fitness_routing(struct gateway *gateway);

/* Why a takeover would not keep up the service, in words; empty if it would. It locks `ha`. */
struct error fitness_problem(struct gateway *gateway);
