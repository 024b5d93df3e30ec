#include "gateway/daemon/redis/master.h"

#include "dataplane/io/clock.h"
#include "gateway/daemon/redis/cluster.h"
#include "gateway/daemon/redis/servers.h"
#include "gateway/text/text.h"

#define REDIRECTIONS_MAX 4 /* nodes may point at each other until they agree on a change */
#define SENTINELS_POLL (2 * MILLISECOND)

#define UPGRADE "upgrade it to Redis 6.2 or later, or to Valkey"

/* The stream is trimmed with XTRIM MINID, which came with Redis 6.2. Valkey began at 7.2. */
static bool is_recent(struct client *client, const char *version)
{
    char *dot;
    unsigned long major = strtoul(version, &dot, 10);
    unsigned long minor = *dot == '.' ? strtoul(dot + 1, NULL, 10) : 0;
    return major > 6 || (major == 6 && minor >= 2) ||
           client_fail(client, STORE_REFUSED,
                       phrase("its version is %.*s, which cannot trim the stream; " UPGRADE,
                              (int)min_u64(strspn(version, "0123456789."), 20), version)
                           .text);
}

static bool accepts_hello(struct client *client, const redisReply *hello)
{
    const char *mode = client_field(hello, "mode");
    client->in_cluster = strcmp(mode, "cluster") == 0;
    if (!*client_field(hello, "version"))
        return client_fail(client, STORE_REFUSED, "it does not answer HELLO as Redis does");
    if (strcmp(mode, "sentinel") == 0)
        return client_fail(client, STORE_REFUSED,
                           "it is a sentinel; list it in ha.sentinel.addresses, and give the "
                           "master's name in ha.redis");
    if (!is_recent(client, client_field(hello, "version")))
        return false;
    if (client->in_cluster)
        return cluster_accepts(client);
    if (client->is_node)
        return client_fail(client, STORE_UNREACHABLE, "it is no longer a node of the cluster");
    if (strcmp(client_field(hello, "role"), "replica") == 0)
        return client_fail(client, STORE_UNREACHABLE, "it is a replica; expected the master");
    servers_set_nodes(NULL, 0);
    return client->config->database == 0 ||
           client_succeeded(client_ask(client, "SELECT %u", client->config->database));
}

/* HELLO gives the version, the mode and the role, and unlike INFO no ACL forbids it. */
bool master_accepts(struct client *client)
{
    redisReply *hello = client_ask(client, "HELLO 2");
    if (!hello && strstr(client->fault.error.text, "unknown command"))
        return client_fail(client, STORE_REFUSED,
                           "it lacks the command HELLO, as Redis 5 and older do; " UPGRADE);
    bool accepted = hello && accepts_hello(client, hello);
    freeReplyObject(hello);
    return accepted;
}

bool master_follow(struct client *client)
{
    for (unsigned i = 0; i < REDIRECTIONS_MAX && client->fault.kind == FAULT_MOVED; i++) {
        client->is_node = true;
        if (client_connect(client, client->fault.target, false))
            return true;
    }
    return false;
}

static bool connect_by_sentinels(struct client *client, struct sentinels *sentinels)
{
    nanos deadline = clock_now() + client->config->timeout;
    while (!sentinels_have_answered(sentinels) && clock_now() < deadline)
        if (!client_sleep(client, SENTINELS_POLL))
            break;
    struct redis_server master;
    return sentinels_master(sentinels, &master, &client->fault) &&
           client_connect(client, master, false);
}

/* Tries the configured server and, on a Cluster, the other nodes, until one knows the master. */
static bool connect_directly(struct client *client)
{
    const struct redis_server *configured = &client->config->server;
    struct redis_server servers[1 + CLUSTER_NODES_MAX];
    servers[0] = *configured;
    size_t count = 1 + servers_get_nodes(&servers[1]), sound = servers_sort(servers, count);
    nanos deadline = clock_now() + client->config->timeout;
    struct fault best = {0};
    bool tried_configured = false;
    for (size_t i = 0; i < count && (i == 0 || clock_now() < deadline); i++) {
        client->is_node = !server_equals(&servers[i], configured);
        if (!client->is_node && tried_configured)
            continue;
        tried_configured |= !client->is_node;
        if (client_connect(client, servers[i], i < sound && i + 1 < count))
            return true;
        if (client->fault.kind == FAULT_MOVED)
            return master_follow(client);
        fault_keep_best(&best, &client->fault);
    }
    client->fault = best;
    return false;
}

bool master_connect(struct client *client, struct sentinels *sentinels)
{
    return sentinels ? connect_by_sentinels(client, sentinels) : connect_directly(client);
}
