/*
 * Plays one scenario on an emulation of its own, and judges it.
 *
 * Gs messages travel one at a time, and the scenario's clock moves only while none is on its way.
 * So an hour of timers takes no real time, and the ladder is the same however slow the machine is.
 */
#pragma once

#include <stdio.h>

#include "bench/emulation/emulation.h"
#include "bench/scenario/cast.h"

struct letter {
    enum part part;   /* that sends it; or that it came to, and PARTS for any other node */
    const char *node; /* the name of the node that it came to */
    gsgw_digits peer; /* the called party; or the calling party that it came with */
    gsgw_digits imsi;
    size_t length;
    uint8_t octets[EMULATION_MESSAGE_MAX];
};

/* Carries letters between the parts. */
struct courier {
    void *context;
    bool (*post)(void *context, const struct letter *letter, struct error *error);

    /* The next that has come, for which it waits if `waits`. False, with the reason, if none has.
     */
    bool (*collect)(void *context, bool waits, struct letter *letter, struct error *error);
};

/* Prints the ladder on `out`, unless that is NULL. False, with what went wrong, if it failed. */
bool scenario_play(const struct scenario *scenario, const struct cast *cast,
                   const struct courier *courier, FILE *out, struct error *failure);
