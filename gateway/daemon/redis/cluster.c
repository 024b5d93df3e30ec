#include "gateway/daemon/redis/cluster.h"

#include <stdio.h>

#include "gateway/daemon/redis/servers.h"
#include "gateway/text/text.h"

#define FIRST_NODE 2 /* in a range of CLUSTER SLOTS, after its first and last slot */

struct nodes {
    struct redis_server at[CLUSTER_NODES_MAX];
    size_t count;
};

static bool suits_configuration(struct client *client)
{
    const struct redis_config *config = client->config;
    if (config->database != 0)
        return client_fail(client, STORE_REFUSED,
                           phrase("it is a Redis Cluster, which has only database 0; remove "
                                  "database %u from ha.redis",
                                  config->database)
                               .text);
    return !strpbrk(config->prefix, "{}") ||
           client_fail(client, STORE_REFUSED,
                       "it is a Redis Cluster, where the gateway itself puts ha.prefix in braces; "
                       "remove the braces from ha.prefix");
}

/* An empty or null host is that of the node that answers, and "?" is one that it does not know. */
static void add_node(struct nodes *nodes, const redisReply *entry, struct redis_server node)
{
    const char *host = store_text_at(entry, 0);
    long long port = entry->elements >= 2 ? entry->element[1]->integer : 0;
    if (port <= 0 || port > UINT16_MAX || strcmp(host, "?") == 0 || !text_is_visible(host))
        return;
    if (*host)
        snprintf(node.host, sizeof node.host, "%s", host);
    node.port = (uint16_t)port;
    for (size_t i = 0; i < nodes->count; i++)
        if (server_equals(&nodes->at[i], &node))
            return;
    if (nodes->count < CLUSTER_NODES_MAX)
        nodes->at[nodes->count++] = node;
}

static bool list_nodes(struct client *client, struct nodes *nodes)
{
    redisReply *ranges = client_ask(client, "CLUSTER SLOTS");
    nodes->count = 0;
    for (size_t i = 0; ranges && i < ranges->elements; i++)
        for (size_t j = FIRST_NODE; j < ranges->element[i]->elements; j++)
            add_node(nodes, ranges->element[i]->element[j], client->server);
    return client_succeeded(ranges);
}

/* A node that is loading answers CLUSTERDOWN to a command with a key, and LOADING only to others.
 */
static bool has_loaded(struct client *client)
{
    return client_succeeded(client_ask(client, "PING"));
}

/*
 * The key never exists, so this changes nothing, and a full Redis allows it. It is a write because
 * a node that is cut off from its cluster may be set to go on serving reads.
 */
static bool has_slot(struct client *client)
{
    struct phrase key = phrase(CLUSTER_KEY_START "absent", client->config->prefix);
    return client_succeeded(client_ask(client, "UNLINK %s", key.text)) ||
           client->fault.kind == FAULT_ASK;
}

static bool explain_denial(struct client *client)
{
    if (client->fault.failure != STORE_DENIED)
        return false;
    return client_fail(client, STORE_DENIED,
                       phrase("it is a Redis Cluster, where the ACL user also needs "
                              "~" CLUSTER_KEY_START "* +cluster|slots +asking +ping",
                              client->config->prefix)
                           .text);
}

bool cluster_accepts(struct client *client)
{
    struct nodes nodes, known;
    if (!suits_configuration(client))
        return false;
    if (!has_loaded(client) || !list_nodes(client, &nodes))
        return explain_denial(client);
    bool accepted = has_slot(client);
    /* A node that has been reset or cut off does not replace what a sound one has told. */
    if (accepted || client->fault.kind == FAULT_MOVED || servers_get_nodes(known.at) == 0)
        servers_set_nodes(nodes.at, nodes.count);
    return accepted || explain_denial(client);
}
