#include "gateway/daemon/reload/followers.h"

#include "gateway/config/settings.h"
#include "gateway/daemon/gateway.h"

/* None of these can fail: what is kept by node has room for TOPOLOGY_NODES_MAX. */
void followers_tell(struct gateway *gateway, const struct reloaded *reloaded)
{
    (void)reloaded;
    log_configure(&gateway->config->settings->log);
    gateway->reloads++;
}
