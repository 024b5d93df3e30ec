/* Which nodes of the gateway's file play a scenario's parts. */
#pragma once

#include "bench/scenario/catalogue.h"
#include "gateway/topology/topology.h"

/* These are the nodes' indexes in the scenario's emulation too. */
enum part {
    PART_SGSN,
    PART_SGSN2,
    PART_VLR,
    PART_VLR2,
    PARTS,
};

struct actor {
    node_id node; /* NO_NODE if the scenario does without the part */
    const char *name;
    gsgw_digits number;
    gsgw_digits known_as; /* by the other side: its pool's number, or else its own */
    bool speaks_draft;
    const struct node_pool *pool; /* or NULL */
};

struct cast {
    struct actor actors[PARTS];
    const bool *played; /* by node, or NULL for all; the others are real, and take no part */
};

/* NULL; or, if the scenario is not applicable, what the file lacks. */
const char *cast_choose(struct cast *cast, const struct topology *topology,
                        const struct scenario *scenario);

/* PARTS if the node plays none. */
enum part cast_part_of(const struct cast *cast, node_id node);
