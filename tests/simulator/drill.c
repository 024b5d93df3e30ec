#include "tests/simulator/drill.h"

#include "gateway/daemon/gateway.h"
#include "tests/simulator/calm.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/checks.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/resets.h"
#include "tests/simulator/story.h"
#include "tests/simulator/tally.h"

/* Each SGSN's turn in an evacuation, after a reset that has had to wait for its round. */
#define EVACUATED_WITHIN (3 * SECOND)

static struct emulation_view before[MOBILES_MAX];

/* A member of a pool of several, or NOBODY. */
static unsigned draw_member(void)
{
    for (unsigned i = 0, first = draw(layout.node_count); i < layout.node_count; i++) {
        unsigned node = (first + i) % layout.node_count;
        pool_id pool = nodes.topology->nodes[node].pool;
        if (pool != NO_POOL && nodes.topology->pools[pool].member_count > 1)
            return node;
    }
    return NOBODY;
}

static bool is_being_evacuated(unsigned node)
{
    const struct gateway *gateway = instance_active()->gateway;
    node_id id = topology_node_named(gateway->topology, layout.nodes[node].name);
    return coordinator_view(&gateway->coordinator)->services[id].evacuation.started;
}

static bool has_other_in_service(unsigned member)
{
    const struct gateway *gateway = instance_active()->gateway;
    const struct topology *topology = gateway->topology;
    node_id id = topology_node_named(topology, layout.nodes[member].name);
    return another_member_accepts(topology, coordinator_view(&gateway->coordinator), id);
}

/* Before any update, all are where they were and answer a call, but for those of that node. */
static void check_unharmed(unsigned except)
{
    await(check_copy);
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        if (before[mobile].sgsn == except || before[mobile].vlr == except)
            continue;
        check_association(mobile, &before[mobile]);
        call_some(mobile, mobile + 1);
    }
}

/* One periodic update brings each mobile back, and to another VLR than `emptied`. */
static void check_recovery(unsigned emptied)
{
    update_each_periodically();
    await(check_copy);
    check_agreement();
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++) {
        struct emulation_view view = emulation_inspect(nodes.emulation, mobile);
        if (view.vlr != emptied || layout.nodes[view.sgsn].misses_pool)
            continue;
        story.imsi = emulation_imsi(nodes.emulation, mobile);
        violation("a mobile has made a periodic update, and is still at the evacuated member");
    }
    call_each();
}

/* The SGSNs that missed the pool still hold their associations under the members' own numbers. */
static void cut_over(pool_id pool)
{
    story_remark("THE POOL IS SHOWN TO ALL");
    tally.rows[TALLY_CUTOVERS]++;
    grounds.for_own_numbers = true;
    for (unsigned node = 0; node < layout.node_count; node++) {
        layout.nodes[node].misses_pool = false;
        if (is_being_evacuated(node)) /* those SGSNs have yet to have their turn */
            resets_evacuating(node);
    }
    nodes_address_pool(pool);
    for (unsigned i = 0; i < layout.instances; i++)
        if (!instance_command(&instances[i], "reload", NULL, ""))
            violation("instance %s cannot reload for a cutover", instances[i].process.name);
    await(check_rest);
}

static void restart(unsigned member)
{
    story_remark("%s RESTARTS", layout.nodes[member].name);
    grounds.for_resets = true;
    emulation_restart(nodes_emulation(), member);
    nodes_wake();
    await(check_rest);
}

/* A mobile of the member's begins an update, whose ACCEPT is to come after its SGSN's turn. */
static uint32_t begin_slow_update(unsigned member)
{
    uint32_t mobile = 0;
    while (mobile < layout.mobile_count - 1 && before[mobile].vlr != member)
        mobile++;
    emulation_conduct(nodes.emulation, member)->update_delay = T6_1 / 2;
    emulation_move(nodes_emulation(), mobile, before[mobile].area ^ 2);
    nodes_wake();
    sleep_for(50 * MILLISECOND);
    return mobile;
}

static void evacuate(unsigned member)
{
    uint32_t mover = begin_slow_update(member);
    story_remark("%s IS EVACUATED", layout.nodes[member].name);
    resets_evacuating(member);
    if (!instance_command(instance_active(), "evacuate", layout.nodes[member].name,
                          "\"interval_ms\": 200"))
        violation("an evacuation is refused, though another member is in service");
    await(check_mobiles);
    emulation_conduct(nodes.emulation, member)->update_delay = 0;
    before[mover] = emulation_inspect(nodes_emulation(), mover);
}

/* No reset has grounds until evacuate_after has passed, unless it has yet to be put back. */
static void let_die(unsigned member)
{
    story_remark("%s DIES", layout.nodes[member].name);
    if (is_being_evacuated(member))
        resets_evacuating(member);
    nodes.dead[member]++;
    fault_sever(member);
    sleep_for(layout.evacuate_after);
    resets_evacuating(member);
    sleep_for(EVACUATED_WITHIN);
}

static void revive(unsigned member)
{
    fault_rejoin(member);
    nodes.dead[member]--;
    await(check_rest);
    restart(member);
    check_agreement();
}

void drill_lose_member(void)
{
    unsigned member = draw_member();
    if (member == NOBODY)
        return;
    for (uint32_t mobile = 0; mobile < layout.mobile_count; mobile++)
        before[mobile] = emulation_inspect(nodes_emulation(), mobile);
    const struct layout_node *node = &layout.nodes[member];
    /* Only the table tells the gateway who is under an own number. */
    if (node->is_vlr && !layout_shows_pool_to_all() && layout_has_room_for_all() &&
        draw_percent(70))
        cut_over(nodes.topology->nodes[member].pool);
    bool may_empty = node->is_vlr && has_other_in_service(member);
    if (may_empty && layout.evacuate_after && node->own.link_count && layout_shows_pool_to_all() &&
        draw_percent(40)) {
        tally.rows[TALLY_CALM_DEATHS]++;
        let_die(member);
        check_unharmed(member);
        check_recovery(member);
        revive(member);
    } else if (may_empty && draw(2)) {
        tally.rows[TALLY_CALM_EVACUATIONS]++;
        evacuate(member);
        check_unharmed(NOBODY);
        check_recovery(member);
    } else {
        tally.rows[TALLY_CALM_RESTARTS]++;
        restart(member);
        check_unharmed(member);
        check_recovery(NOBODY);
    }
    await(check_rest);
}
