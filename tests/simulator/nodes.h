/*
 * The SGSNs, VLRs and STPs: the emulation, behind M3UA and the product's own SCTP and IP. Each site
 * has one thread for the far ends of all its links.
 */
#pragma once

#include "bench/emulation/emulation.h"
#include "tests/simulator/layout.h"

struct nodes {
    const struct topology *topology; /* of the whole edition */
    unsigned area_count;             /* two neighbours make a location area */
    struct emulation *emulation;
    unsigned dead[NODES_MAX]; /* it neither hears nor speaks */
};

extern struct nodes nodes;

void nodes_start(void);

/* From now on every SGSN sees the VLR pool, and maps its areas to the pool's number. */
void nodes_address_pool(pool_id pool);

/* The emulation, at the present time. A caller that gives it work must end with nodes_wake. */
struct emulation *nodes_emulation(void);
void nodes_wake(void);

/* Whether the node has a link on which it can send. */
bool node_has_way(node_id node);

/* The link set of the node's first route. */
const struct link_set *node_link_set(node_id node);

/* Whether every link of the site is active. */
bool nodes_are_linked(unsigned site);

/* The far end of the link, at every site. */
void nodes_pause_link(link_id link, bool paused);
void nodes_abort_link(link_id link);
