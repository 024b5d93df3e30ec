/*
 * Saved state names nodes and pools by the ids of the topology that saved it, after a legend that
 * gives each id's name and role. Reading the legend maps them to another topology's.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "gateway/topology/party.h"

struct legend {
    const struct topology *topology;
    size_t node_count, pool_count; /* of the topology that saved it */
    party_id parties[2 * TOPOLOGY_NODES_MAX];
};

void legend_save(const struct topology *topology, struct archive *archive);

/* What `topology` lacks, or has in the other role, is unknown. False if the reader fails. */
bool legend_read(struct legend *legend, const struct topology *topology, struct reader *reader);

/* A saved id gives NO_NODE or NO_POOL if it was that, or is unknown, or is out of range. */
node_id legend_node(const struct legend *legend, node_id saved);
pool_id legend_pool(const struct legend *legend, pool_id saved);
party_id legend_party(const struct legend *legend, party_id saved); /* or NO_PARTY */
