/* The choices that TS 29.018 leaves to the nodes and the mobiles, as a seed picks them. */
#pragma once

#include "bench/emulation/emulation.h"

void conduct_draw(struct emulation *emulation);

/* Ends the choices under which a call could succeed without Gs, or fail in spite of it. */
void conduct_settle(struct emulation *emulation);
