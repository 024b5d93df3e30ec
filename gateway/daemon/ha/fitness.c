#include "gateway/daemon/ha/fitness.h"

#include "dataplane/io/clock.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/replica/digest.h"

uint32_t fitness_measure(struct gateway *gateway)
{
    return gateway->network != NULL;
}

uint64_t fitness_routing(struct gateway *gateway)
{
    const struct config *config = gateway->config;
    return digest_routing(config->topology,
                          config->ha.mode == HA_SHARED_ADDRESS ? &config->plan : NULL);
}

struct error fitness_problem(struct gateway *gateway)
{
    struct ha *ha = gateway->ha;
    pthread_mutex_lock(&ha->lock);
    struct report peer = ha->election.peer;
    bool seen = election_sees_peer(&ha->election, clock_now());
    pthread_mutex_unlock(&ha->lock);
    struct error problem = {""};
    uint64_t routing = fitness_routing(gateway);
    if (seen && peer.is_ranked && peer.routing != routing)
        error_set(&problem, "instance %s differs in %s: give both the same, and reload",
                  quoted(peer.name).text, digest_difference(routing, peer.routing).text);
    return problem;
}
