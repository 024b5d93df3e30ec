/*
 * What the process has learnt about the servers of its one Redis: which have failed, and the nodes
 * of a Cluster. All connections share it, since one that has long been idle must find the master
 * as quickly as the others. Any thread may call these.
 */
#pragma once

#include "gateway/config/ha.h"

#define CLUSTER_NODES_MAX 64 /* that are remembered; any one of them knows the rest */

static inline bool server_equals(const struct redis_server *one, const struct redis_server *other)
{
    return one->port == other->port && strcmp(one->host, other->host) == 0;
}

/* Notes how a server, or one of its addresses, fared when it was last tried. */
void servers_note(const struct redis_server *server, bool failed);

/*
 * Puts first, in their order, those that have not failed, and returns their number. The one that
 * failed last comes last.
 */
size_t servers_sort(struct redis_server *servers, size_t count);

/* Notes the address at which a store has just found the master. */
void servers_set_master(const struct redis_server *address);

/* Whether this address has failed, and the master has been found at another. */
bool servers_is_replaced(const struct redis_server *address);

void servers_set_nodes(const struct redis_server *nodes, size_t count);
size_t servers_get_nodes(struct redis_server nodes[CLUSTER_NODES_MAX]);
