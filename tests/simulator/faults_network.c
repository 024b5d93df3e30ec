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

/* Seen from the host. */
enum {
    WAY_TO = 1,
    WAY_FROM = 2,
    BOTH_WAYS = WAY_TO | WAY_FROM,
};

/* `lans` has a bit for each. */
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
    unsigned ways = draw_percent(60) ? BOTH_WAYS : draw_between(WAY_TO, WAY_FROM);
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

static node_id draw_vlr(void)
{
    node_id vlr;
    while (!layout.nodes[vlr = draw(layout.node_count)].is_vlr)
        continue;
    return vlr;
}

bool fault_slow_vlr(void)
{
    node_id vlr = draw_vlr();
    struct emulation_conduct *conduct = emulation_conduct(nodes.emulation, vlr);
    conduct->silent = draw_percent(30);
    conduct->update_delay = draw_span(10 * MILLISECOND, 2 * T6_1);
    story_remark("%s is %s", layout.nodes[vlr].name, conduct->silent ? "silent" : "slow");
    sleep_for(2 * fault_draw_length());
    conduct->silent = false;
    conduct->update_delay = 0;
    return true;
}

/* `vlrs` has a bit for each. A cause of 0 mends them. */
static void reject_updates(unsigned vlrs, uint8_t cause)
{
    for (unsigned node = 0; node < layout.node_count; node++) {
        if (!layout.nodes[node].is_vlr || !(vlrs >> node & 1))
            continue;
        story_remark("%s has the reject cause %u", layout.nodes[node].name, cause);
        grounds.for_sickness[node] = true;
        emulation_conduct(nodes.emulation, node)->reject_cause = cause;
    }
}

/* One VLR, or all of them, as when the HLR has failed. */
bool fault_sick_vlr(void)
{
    unsigned vlrs = draw_percent(20) ? UINT8_MAX : 1U << draw_vlr();
    reject_updates(vlrs, draw_percent(70) ? GSGW_REJECT_NETWORK_FAILURE : GSGW_REJECT_CONGESTION);
    sleep_for(fault_draw_length() + draw(2 * SECOND));
    reject_updates(vlrs, 0);
    return true;
}

static void abort_links(const struct link_set *set)
{
    for (size_t i = 0; i < set->link_count; i++)
        nodes_abort_link(set->first_link + i);
}

static void cut_links(const struct link_set *set, unsigned ways, int change)
{
    for (size_t i = 0; i < set->link_count; i++)
        cut(host_of(set->first_link + i), UINT8_MAX, ways, change);
}

/* With or without an ABORT that gets through. */
static void reboot(const struct link_set *set, nanos length)
{
    if (draw(2))
        abort_links(set);
    cut_links(set, BOTH_WAYS, +1);
    abort_links(set);
    sleep_for(length);
    cut_links(set, BOTH_WAYS, -1);
}

void fault_sever(unsigned node)
{
    cut_links(node_link_set(node), WAY_TO, +1);
    abort_links(node_link_set(node));
}

void fault_rejoin(unsigned node)
{
    cut_links(node_link_set(node), WAY_TO, -1);
}

static void restart(node_id node, nanos length, bool with_links)
{
    story_remark("%s goes down", layout.nodes[node].name);
    nodes.dead[node]++;
    if (with_links) /* an STP may go with it */
        reboot(node_link_set(node), length);
    for (unsigned tries = draw(40); tries && !node_has_way(node); tries--)
        sleep_for(20 * MILLISECOND);
    nodes.dead[node]--;
    story_remark("%s has restarted", layout.nodes[node].name);
    grounds.for_resets = true;
    emulation_restart(nodes_emulation(), node);
    nodes_wake();
}

bool fault_node_restart(void)
{
    node_id node = draw(layout.node_count);
    nanos length = fault_draw_length() / 2;
    restart(node, length, draw_percent(60));
    return true;
}

/* So close together that one's reset meets another's, before or after the SGSN has answered. */
bool fault_all_vlrs_restart(void)
{
    for (unsigned node = 0; node < layout.node_count; node++) {
        if (!layout.nodes[node].is_vlr)
            continue;
        restart(node, 0, false);
        sleep_for(draw_span(10 * MICROSECOND, 100 * MILLISECOND));
    }
    return true;
}

bool fault_dead_vlr(void)
{
    node_id vlr = draw_vlr();
    restart(vlr, layout.evacuate_after + fault_draw_length(), true);
    return true;
}
