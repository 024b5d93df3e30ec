/* Faults of the LANs and of the nodes. */

#include "tests/simulator/chance.h"
#include "tests/simulator/crowd.h"
#include "tests/simulator/faults.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/nodes.h"
#include "tests/simulator/story.h"

/* Those that lose or delay heartbeats and probes may leave the pair in doubt. */
static bool bring_weather(enum weather weather, unsigned least, unsigned most)
{
    unsigned amount = draw_span(least, most);
    story_remark("by %u %s", amount, weather == WEATHER_DELAY ? "ms" : "percent");
    grounds.for_doubt |= weather == WEATHER_LOSS || weather == WEATHER_DELAY;
    lan_faults.weather[weather] += amount;
    sleep_for(2 * fault_draw_length());
    lan_faults.weather[weather] -= amount;
    return true;
}

bool fault_loss(void)
{
    return bring_weather(WEATHER_LOSS, 4, 60);
}

bool fault_delay(void)
{
    return bring_weather(WEATHER_DELAY, 10, 300);
}

bool fault_duplication(void)
{
    return bring_weather(WEATHER_DUPLICATION, 10, 100);
}

bool fault_reordering(void)
{
    return bring_weather(WEATHER_REORDERING, 10, 100);
}

bool fault_corruption(void)
{
    return bring_weather(WEATHER_CORRUPTION, 4, 50);
}

static unsigned host_of(link_id link)
{
    return FIRST_LINK_HOST + link_number(nodes.topology, link);
}

/* `lans` has a bit for each, and `ways` one for the way to the host and one for the way from it. */
static void cut(unsigned host, unsigned lans, unsigned ways, int change)
{
    for (unsigned lan = 0; lan < LANS_MAX; lan++) {
        lan_faults.cut_to[lan][host] += lans >> lan & ways & 1 ? change : 0;
        lan_faults.cut_from[lan][host] += lans >> lan & ways >> 1 & 1 ? change : 0;
    }
}

bool fault_cut_path(void)
{
    link_id link = draw(nodes.topology->link_count);
    unsigned lans = draw_percent(60) ? UINT8_MAX : 0x5 << draw(layout.paths);
    unsigned ways = draw_percent(60) ? 3 : draw_between(1, 2);
    story_remark("link %s, LANs %#x, ways %u", nodes.topology->links[link].name, lans, ways);
    cut(host_of(link), lans, ways, +1);
    sleep_for(fault_draw_length() + draw(SECOND));
    cut(host_of(link), lans, ways, -1);
    return true;
}

/*
 * Its machine stands still, or only its program, while its SCTP acknowledges. The second is for a
 * node with one link: one with more would read them in an order that the gateway cannot know.
 */
bool fault_stalled_peer(void)
{
    node_id node = draw(layout.node_count);
    const struct link_set *set = node_link_set(node);
    nanos length = fault_draw_length();
    bool only_program = layout.nodes[node].own.link_count == 1 && draw(2);
    grounds.for_disorder |= only_program && layout.sites > 1; /* it has a link to each instance */
    story_remark("the %s of %s", only_program ? "program" : "machine", set->name);
    for (size_t i = 0; !only_program && i < set->link_count; i++) {
        nanos *until = &lan_faults.stalled_until[host_of(set->first_link + i)];
        *until = max_u64(*until, virtual_now + length);
    }
    if (only_program)
        nodes_pause_link(set->first_link, true);
    if (draw_percent(20)) /* the largest close its receive window */
        crowd_flood(only_program && draw_percent(10) ? 5000 : draw_span(20, 400));
    sleep_for(length);
    if (only_program)
        nodes_pause_link(set->first_link, false);
    return true;
}

bool fault_flood(void)
{
    crowd_flood(draw_span(20, 800));
    return true;
}

bool fault_slow_vlr(void)
{
    node_id vlr;
    while (!layout.nodes[vlr = draw(layout.node_count)].is_vlr)
        continue;
    struct emulation_conduct *conduct = emulation_conduct(nodes.emulation, vlr);
    conduct->silent = draw_percent(30);
    conduct->update_delay = draw_span(10 * MILLISECOND, 2 * T6_1);
    story_remark("%s is %s", layout.nodes[vlr].name, conduct->silent ? "silent" : "slow");
    sleep_for(2 * fault_draw_length());
    *conduct = (struct emulation_conduct){0};
    return true;
}

static void abort_links(const struct link_set *set)
{
    for (size_t i = 0; i < set->link_count; i++)
        nodes_abort_link(set->first_link + i);
}

static void cut_links(const struct link_set *set, int change)
{
    for (size_t i = 0; i < set->link_count; i++)
        cut(host_of(set->first_link + i), UINT8_MAX, 3, change);
}

/* With or without an ABORT that gets through. */
static void reboot(const struct link_set *set, nanos length)
{
    if (draw(2))
        abort_links(set);
    cut_links(set, +1);
    abort_links(set);
    sleep_for(length);
    cut_links(set, -1);
}

bool fault_node_restart(void)
{
    node_id node = draw(layout.node_count);
    nanos length = fault_draw_length() / 2;
    story_remark("%s goes down", layout.nodes[node].name);
    nodes.dead[node]++;
    if (draw_percent(60)) /* an STP may go with it */
        reboot(node_link_set(node), length);
    for (unsigned tries = draw(40); tries && !node_has_way(node); tries--)
        sleep_for(20 * MILLISECOND);
    nodes.dead[node]--;
    story_remark("%s has restarted", layout.nodes[node].name);
    grounds.for_resets = true;
    emulation_restart(nodes_emulation(), node);
    nodes_wake();
    return true;
}
