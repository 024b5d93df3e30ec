/* What the operator does, by the commands of gsgwctl. */

#include "tests/simulator/chance.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/resets.h"
#include "tests/simulator/story.h"

static bool command(const char *name, const char *argument, const char *options)
{
    struct instance *active = instance_active();
    return active && instance_command(active, name, argument, options);
}

/* A member of the VLR pool, or NOBODY. */
static unsigned draw_member(void)
{
    for (unsigned i = 0, first = draw(layout.node_count); i < layout.node_count; i++) {
        unsigned node = (first + i) % layout.node_count;
        if (layout.nodes[node].is_vlr && layout.nodes[node].is_pooled)
            return node;
    }
    return NOBODY;
}

/* Some drains are left to stand, so that the end of the run can tell whether they have held. */
bool fault_drain(void)
{
    unsigned member = draw_member();
    if (member == NOBODY)
        return false;
    const char *name = layout.nodes[member].name;
    grounds.drained[member] = true; /* until whatever else touches it says no */
    bool drained = command("drain", name, draw_percent(20) ? "\"force\": true" : "");
    if (drained && draw_percent(60))
        return true;
    sleep_for(fault_draw_length());
    command("undrain", name, "");
    grounds.drained[member] = false;
    if (draw(2))
        command("rebalance", "vlrs", "");
    return drained;
}

bool fault_evacuation(void)
{
    unsigned member = draw_member();
    if (member == NOBODY)
        return false;
    resets_evacuating(member);
    return command("evacuate", layout.nodes[member].name, "\"interval_ms\": 200");
}

bool fault_block(void)
{
    struct instance *active = instance_active();
    const char *link = nodes.topology->links[draw(nodes.topology->link_count)].name;
    grounds.for_blocks = true;
    if (!active || !instance_command(active, "block", link, ""))
        return false;
    sleep_for(fault_draw_length());
    return command("unblock", link, "") || true;
}

/* The two instances read their files in either order, and not at once. */
static bool reload_all(void)
{
    bool any = false;
    for (unsigned i = 0, first = draw(2); i < layout.instances; i++) {
        any |= instance_command(&instances[(first + i) % layout.instances], "reload", NULL, "");
        sleep_for(draw_span(MILLISECOND, 200 * MILLISECOND));
    }
    return any;
}

/* The far side goes on using a pool's number, so the last member stays. */
static bool may_go(unsigned node)
{
    const struct topology *topology = nodes.topology;
    pool_id pool = topology->nodes[node].pool;
    return topology->node_count > 2 && (pool == NO_POOL || topology->pools[pool].member_count > 1);
}

static void leave_out(unsigned node)
{
    unsigned absent = layout.edition.absent_node;
    if (absent != NOBODY && absent != node && !layout.nodes[absent].own.link_count)
        ledger_node_returns(absent);
    layout.edition.absent_node = node;
}

static void edit_files(void)
{
    struct edition *edition = &layout.edition;
    unsigned node = draw(layout.node_count);
    leave_out(draw_percent(40) && may_go(node) ? node : NOBODY);
    edition->absent_link = draw_percent(50) ? draw(layout.link_count) : NOBODY;
    edition->rotation = draw(layout.node_count);
    edition->t_r = draw_between(0, 10) * 100 * MILLISECOND;
    if (edition->absent_node != NOBODY)
        grounds.for_removals = grounds.removed[node] = true;
    story_remark("the files lack node %u and link %u", edition->absent_node, edition->absent_link);
}

bool fault_reload(void)
{
    bool any = false;
    do {
        edit_files();
        any |= reload_all();
        sleep_for(fault_draw_length() / 2);
    } while (draw_percent(30));
    return any;
}

bool fault_full_table(void)
{
    grounds.for_gaps = true;
    layout.edition.max_subscribers = draw_between(1, layout.mobile_count - 1);
    story_remark("max_subscribers is %u", layout.edition.max_subscribers);
    return reload_all();
}

bool fault_switchover(void)
{
    bool is_forced = draw_percent(30); /* so the standby need not be synced */
    grounds.for_gaps |= is_forced;
    return command("switchover", NULL, is_forced ? "\"force\": true" : "");
}

bool fault_promotion(void)
{
    const struct instance *active = instance_active();
    grounds.for_doubt = true;
    return active &&
           instance_command(&instances[!active->index], "promote", NULL, "\"force\": true");
}

/* A drain stands only if nothing can have lost it, and if another member is left to serve. */
void operator_mend_pool(void)
{
    struct instance *active = instance_active();
    bool another_serves = false;
    for (unsigned node = 0; node < layout.node_count; node++) {
        if (!layout.nodes[node].is_vlr || !layout.nodes[node].is_pooled)
            continue;
        grounds.drained[node] &= another_serves && !grounds.for_doubt && !grounds.for_removals &&
                                 !grounds.for_lost_state;
        another_serves = true;
        if (!grounds.drained[node])
            instance_command(active, "undrain", layout.nodes[node].name, "");
    }
}

void operator_mend_files(void)
{
    leave_out(NOBODY);
    layout.edition.absent_link = NOBODY;
    for (struct instance *instance = instances; instance < instances + layout.instances;
         instance++) {
        if (memcmp(&instance->edition, &layout.edition, sizeof layout.edition) != 0 &&
            !instance_command(instance, "reload", NULL, ""))
            violation("instance %s cannot reload, though all is mended", instance->process.name);
        for (size_t link = 0; grounds.for_blocks && link < nodes.topology->link_count; link++)
            instance_command(instance, "unblock", nodes.topology->links[link].name, "");
    }
}
