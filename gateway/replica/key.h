/* What a key batch has beside its entries: the nodes' names, and the coordinator's state. */
#pragma once

#include "gateway/peers/saved.h"
#include "gateway/replica/batch.h"

#define NODE_ID_COUNT (NO_NODE + 1)
#define NODE_UNKNOWN UINT16_MAX

/* By the writer's ids: ours, or NODE_UNKNOWN for a node that we lack in that role. */
struct node_map {
    node_id sgsns[NODE_ID_COUNT], vlrs[NODE_ID_COUNT];
    char first_unknown[TOPOLOGY_NAME_SIZE]; /* empty if we have them all */
};

void key_save(const struct topology *topology, const struct peers *peers, struct archive *archive,
              nanos now);

/* For a batch that is no key, if peers_know_changes. */
void key_save_changes(const struct peers *peers, uint64_t since, struct archive *archive,
                      nanos now);

/* Checks both, and changes nothing but the map. */
bool key_open(const struct topology *topology, const struct peers *peers, const struct batch *key,
              struct node_map *map, struct error *error);

/* If another lineage's state leaves this as it was, the counts of associations still hold. */
uint64_t key_epochs_digest(const struct topology *topology, const struct view *view);
