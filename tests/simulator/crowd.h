/* What the mobiles, and those who call them, do while the faults strike. */
#pragma once

#include "dataplane/base/util.h"

/* Attaches most of them, and then keeps them busy until the time comes. */
void crowd_run(nanos until);

/* At one instant, that many long messages, which no answer paces. */
void crowd_flood(unsigned count);

unsigned crowd_draw_area(void);
