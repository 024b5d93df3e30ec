/* How well this instance could carry traffic. For the main thread, RCU-offline. */
#pragma once

#include "gateway/daemon/gateway.h"

/* For struct report. The election asks at each beat. */
uint32_t fitness_measure(struct gateway *gateway);
