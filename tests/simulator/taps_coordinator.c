/* Where the oracles listen to an instance's coordinator. None of these changes what it does. */

#include "gateway/daemon/gateway.h"
#include "gateway/peers/state.h"
#include "gateway/subscriber/partitions.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/resets.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

static void (*real_order)(void *context, struct peer_order order);

static node_id any_of(const struct topology *topology, party_id party)
{
    return node_number(topology, party_get(topology, party).members[0]);
}

static void note_order(void *context, struct peer_order order)
{
    const struct topology *topology = ((const struct gateway *)context)->topology;
    (order.type == GSGW_BSSAP_RESET_ACK ? resets_acknowledged : resets_ordered)(
        node_number(topology, order.to), any_of(topology, order.from));
    real_order(context, order);
}

static void listen_to_orders(struct peers *peers)
{
    if (peers->host.order != note_order)
        real_order = peers->host.order;
    peers->host.order = note_order;
}

struct table_copy {
    struct record records[MOBILES_MAX];
};

static struct table_copy copy_table(const struct peers *peers)
{
    const struct gateway *gateway = peers->host.context;
    struct table_copy copy = {0};
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++)
        copy.records[mobile] = subscribers_look_up(gateway->subscribers, peers->draft,
                                                   emulation_imsi(nodes.emulation, mobile));
    return copy;
}

/* Unless resets are spread, only the associations of a node that has `restarted` end. */
static void check_kept(const struct peers *peers, const struct table_copy *before,
                       node_id restarted)
{
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        struct record record = before->records[mobile];
        if (layout.reset_policy == RESET_SPREAD || record.state != STATE_ASSOCIATED ||
            record.sgsn == restarted || record.vlr == restarted ||
            association_stands(peers->draft, record))
            continue;
        story.imsi = emulation_imsi(nodes.emulation, mobile);
        violation("a reset has ended an association between %s and %s, and neither has restarted",
                  peers->topology->nodes[record.sgsn].name,
                  peers->topology->nodes[record.vlr].name);
    }
}

static void note_reset(const struct topology *topology, const struct peer_event *event)
{
    node_id sender = node_number(topology, event->node);
    ledger_reset_heard(sender, link_number(topology, event->link));
    resets_heard(sender, any_of(topology, event->party));
}

static void note_sick(const struct topology *topology, node_id member)
{
    tally.rows[TALLY_SICK]++;
    if (!grounds.for_sickness[node_number(topology, member)])
        violation("%s is taken for sick, and has not been", topology->nodes[member].name);
}

STAND_IN(void, peers_take, struct peers *peers, const struct peer_event *event, nanos now)
{
    listen_to_orders(peers);
    if (event->kind == PEER_RESET) {
        struct table_copy before = copy_table(peers);
        note_reset(peers->topology, event);
        REAL(peers_take)(peers, event, now);
        check_kept(peers, &before, event->node);
        return;
    }
    bool may_fall_sick = event->kind == PEER_TALLY && !peers->draft->services[event->node].sick;
    REAL(peers_take)(peers, event, now);
    if (may_fall_sick && peers->draft->services[event->node].sick)
        note_sick(peers->topology, event->node);
}

STAND_IN(nanos, peers_step, struct peers *peers, nanos now)
{
    listen_to_orders(peers);
    nanos due = REAL(peers_step)(peers, now);

    /* One that begins while the file has no SGSN has its first turn later, perhaps as a drain's. */
    for (size_t node = 0; !grounds.is_calm && node < peers->topology->node_count; node++)
        if (!node_is_hole(&peers->topology->nodes[node]) &&
            peers->draft->services[node].evacuation.automatic)
            resets_evacuating(node_number(peers->topology, node));
    return due;
}

STAND_IN(nanos, round_evacuate, struct peers *peers, node_id member, party_id far, nanos now)
{
    struct table_copy before = copy_table(peers);
    if (layout.evacuate_after && !grounds.is_calm &&
        peers->draft->services[member].evacuation.automatic) {
        tally.rows[TALLY_UNASKED]++;
        resets_evacuating(node_number(peers->topology, member));
    }
    nanos again = REAL(round_evacuate)(peers, member, far, now);
    check_kept(peers, &before, NO_NODE);
    return again;
}
