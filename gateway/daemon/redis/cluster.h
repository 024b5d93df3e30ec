/*
 * Redis Cluster. A pair's keys all carry its prefix as their hash tag, so they lie in one slot, and
 * a client needs only the master of that slot.
 */
#pragma once

#include "gateway/daemon/redis/client.h"

#define CLUSTER_KEY_START "{%s}:" /* with the prefix */

/*
 * Whether this node is the master of the pair's slot. If it knows which is, the fault is
 * FAULT_MOVED. It also learns the other nodes.
 */
bool cluster_accepts(struct client *client);
