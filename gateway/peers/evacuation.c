/*
 * Emptying a VLR. A live association can be silent for days, so draining alone moves few. A spread
 * makes an SGSN's subscribers update at their next routing area update, and each SGSN gets one in
 * turn, whether or not the table knows of a subscriber there.
 */
#include "gateway/peers/state.h"

#include <stdlib.h>

bool evacuation_visits(const struct topology *topology, node_id member, node_id sgsn)
{
    return topology->nodes[sgsn].role == ROLE_SGSN && shown_as_pool(topology, member, sgsn) &&
           party_get(topology, party_shown(topology, sgsn, member)).members[0] == sgsn;
}

void evacuation_start(struct peers *peers, node_id member, nanos interval, nanos now)
{
    struct service *service = &views_edit(peers)->services[member];
    service->draining = true;
    service->evacuation = (struct evacuation){.started = true, .interval = interval};
    for (size_t sgsn = 0; sgsn < peers->topology->node_count; sgsn++)
        service->evacuation.total += evacuation_visits(peers->topology, member, sgsn);
    struct watch *watch = &peers->watches[member];
    free(watch->visited);
    watch->visited = peers->host.allocate(peers->topology->node_count * sizeof *watch->visited);
    watch->next_turn = now;
}

static bool awaits_turn(const struct peers *peers, node_id member, node_id sgsn)
{
    return evacuation_visits(peers->topology, member, sgsn) &&
           !peers->watches[member].visited[sgsn];
}

void evacuation_mark_visited(struct peers *peers, node_id member, node_id sgsn)
{
    if (!awaits_turn(peers, member, sgsn))
        return;
    peers->watches[member].visited[sgsn] = true;
    views_edit(peers)->services[member].evacuation.done++;
}

static void take_turn(struct peers *peers, node_id member, nanos now)
{
    const struct topology *topology = peers->topology;
    struct watch *watch = &peers->watches[member];
    node_id sgsn = 0;
    while (!awaits_turn(peers, member, sgsn))
        sgsn++;
    watch->next_turn = round_spread(peers, party_of_pool(topology, topology->nodes[member].pool),
                                    party_shown(topology, sgsn, member), now);
    if (watch->next_turn)
        return;
    evacuation_mark_visited(peers, member, sgsn);
    watch->next_turn = now + peers->draft->services[member].evacuation.interval;
}

nanos evacuations_step(struct peers *peers, nanos now)
{
    nanos deadline = NEVER;
    for (size_t node = 0; node < peers->topology->node_count; node++) {
        const struct evacuation *evacuation = &peers->draft->services[node].evacuation;
        if (!evacuation->started || evacuation->done == evacuation->total)
            continue;
        if (now >= peers->watches[node].next_turn)
            take_turn(peers, node, now);
        deadline = min_u64(deadline, peers->watches[node].next_turn);
    }
    return deadline;
}
