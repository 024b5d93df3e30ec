#include "gateway/daemon/reload/followers.h"

#include "dataplane/io/clock.h"
#include "gateway/config/settings.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/replication/blocks.h"

static void date_new_nodes(struct gateway *gateway, const struct topology *before)
{
    for (size_t id = 0; id < before->node_count; id++)
        if (node_is_hole(&before->nodes[id]))
            gateway->node_since[id] = clock_now();
}

/* None of these can fail: what is kept by node has room for TOPOLOGY_NODES_MAX. */
void followers_tell(struct gateway *gateway, const struct reloaded *reloaded)
{
    date_new_nodes(gateway, reloaded->before->topology);
    log_configure(&gateway->config->settings->log);
    blocks_renumber(gateway, reloaded->links, reloaded->before->topology->link_count);
    gateway->reloads++;
}
