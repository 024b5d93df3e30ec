/* Pulled cables. fault_pulled_cable strikes among the other faults, and is declared with them. */
#pragma once

#include <stdbool.h>

/* Whether some port of the instance has carrier. */
bool cables_connect(unsigned instance);

/*
 * Pulls cables of a pair that is at rest, under traffic. It is a violation if the fitter instance
 * does not serve in time, or if the roles change more often than that takes.
 */
void cables_drill(void);
