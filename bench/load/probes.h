/*
 * Finds out when the gateway can reach every node.
 *
 * As an SG the gateway says so itself, with its ASPAC-ACK. In the other roles it may be the one
 * that waits, for our acknowledgement or our DAVA, and nothing tells us when it has acted on them.
 * So such a node is sent a harmless message, again and again, until one arrives.
 */
#pragma once

#include "bench/load/arrival.h"

struct probes {
    const struct population *population;
    const struct access *access;
    struct probe *nodes;
    size_t pending;
    bool any_sent;
};

/* Destroy it whatever this returns. */
bool probes_init(struct probes *probes, const struct population *population,
                 const struct access *access, struct error *error);
void probes_destroy(struct probes *probes);

/* One to each node that none has reached yet. */
void probes_send(struct probes *probes);

/* Whether this is a probe. One may still come when the load has begun. */
bool probes_receive(struct probes *probes, const struct arrival *arrival);

/* A node that none has reached, or NO_NODE. */
node_id probes_awaited(const struct probes *probes);

/* Whether a message of this BSSAP+ type may be one of them. */
bool probes_may_include(const struct probes *probes, uint8_t type);
