/* The inside of nodes.h: the far ends of the links of one site. */
#pragma once

#include "bench/load/far_ends.h"
#include "bench/profile/wire.h"
#include "tests/simulator/spy.h"

struct site {
    struct plan plan; /* the gateway's, from the other side */
    struct plan_link links[LINKS_MAX];
    struct plan_listener listeners[LINKS_MAX];
    struct plan_port ports[2];
    struct plan_address addresses[2][LINKS_MAX];
    char devices[2][48];

    struct network *network;
    struct transport *transport;
    struct spy spy;
    struct queued queued;
    struct far_ends ends;
    struct access access;
    struct wire wire;
};

/* Fills in `plan` and what it points to. */
void site_plan(struct site *site, unsigned index, const struct config *gateway);
