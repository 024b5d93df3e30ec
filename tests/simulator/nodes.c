#include "tests/simulator/nodes.h"

#include "bench/profile/cast.h"
#include "tests/simulator/chance.h"
#include "tests/simulator/conduct.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/site.h"
#include "tests/simulator/story.h"

#define TIMER_SCALE 0.1

struct nodes nodes;

static struct site sites[INSTANCES_MAX];
static struct cast cast;

/* Every node sends on whichever of its links are active now. */
static void review_ways(struct site *site)
{
    for (size_t node = 0; node < nodes.topology->node_count; node++)
        site->access.stations[node].way_count = 0;
    far_ends_open(&site->ends, &site->access);
}

static struct site *site_for(node_id node)
{
    for (struct site *site = sites; site < sites + layout.sites; site++)
        if (site->access.stations[node].way_count)
            return site;
    return NULL;
}

bool node_has_way(node_id node)
{
    return site_for(node);
}

const struct link_set *node_link_set(node_id node)
{
    return &nodes.topology->link_sets[nodes.topology->nodes[node].routes[0].link_set];
}

/* Between two nodes that are in no pool and have links of their own, a transfer will do. */
static void choose_point_code(struct wire *wire, node_id source, name_id to)
{
    if (wire->names[to].pool)
        return;
    bool transfers = layout.addresses_by_point_code && layout.nodes[source].own.link_count;
    wire->names[to].point_code =
        transfers ? nodes.topology->nodes[to].point_code : nodes.topology->point_code;
}

static void send_for_node(void *context UNUSED, uint16_t source, gsgw_digits number,
                          gsgw_digits imsi, struct gsgw_octets message)
{
    struct site *site = site_for(source);
    if (nodes.dead[source] || !site || message.length > GSGW_SCCP_DATA_MAX - SERIAL_IE_SIZE) {
        story_message(source, source, 0, message, "cannot be sent");
        return;
    }
    uint8_t bssap[GSGW_SCCP_DATA_MAX];
    name_id to = wire_named(&site->wire, number, source);
    ledger_sent(source, to, memcpy(bssap, message.at, message.length), message.length);
    choose_point_code(&site->wire, source, to);
    if (!wire_send(&site->wire, source, to, imsi,
                   (struct gsgw_octets){bssap, message.length + SERIAL_IE_SIZE}))
        ledger_not_accepted(ledger_serial(bssap, message.length + SERIAL_IE_SIZE));
    network_wake(site->network, 0);
}

static void take_data(struct site *site, const struct transport_event *event)
{
    struct delivery delivery;
    enum wire_reading reading = wire_read(
        &site->wire, event->link, (struct gsgw_octets){event->message, event->length}, &delivery);
    if (reading == WIRE_UNREADABLE)
        violation("link %s has brought DATA that cannot be read", site->links[event->link].name);
    if (reading != WIRE_BSSAP)
        return;
    struct gsgw_octets bssap = ledger_arrived(&delivery);
    if (!nodes.dead[delivery.receiver])
        emulation_receive(nodes.emulation, delivery.receiver,
                          site->wire.names[delivery.from].number, bssap);
}

static void take_event(struct site *site, const struct transport_event *event)
{
    if (event->kind == TRANSPORT_MESSAGE &&
        gsgw_m3ua_type_of(event->message, event->length) == GSGW_M3UA_DATA) {
        take_data(site, event);
        return;
    }
    if (event->kind == TRANSPORT_DOWN) {
        story_remark("the peer of link %s is disconnected (%s)", site->links[event->link].name,
                     event->cause);
        site->spy.in_doubt = event->in_doubt;
        site->spy.sender.retrieve(&site->spy, event->link, NULL, NULL);
    }
    far_ends_handle(&site->ends, event, virtual_now);
    review_ways(site);
}

static void *run_site(void *argument)
{
    struct site *site = argument;
    for (;;) {
        const struct transport_event *events;
        size_t count = transport_receive(site->transport, virtual_now, &events);
        nodes_emulation();
        for (size_t i = 0; i < count; i++)
            take_event(site, &events[i]);
        if (virtual_now >= site->ends.deadline) {
            far_ends_step(&site->ends, virtual_now);
            review_ways(site);
        }
        transport_flush(site->transport, virtual_now);
        nanos start = virtual_now,
              due = min_u64(site->ends.deadline, emulation_deadline(nodes.emulation));
        transport_doze(site->transport, virtual_now, min_u64(due, virtual_now + SECOND), SECOND);
        if (virtual_now == start)
            spend_turn();
    }
    return NULL;
}

static void open_site(struct site *site, const struct config *config)
{
    struct error error = {"out of memory"};
    site_plan(site, site - sites, config);
    site->network = network_open(&site->plan, &(struct log){0}, &error);
    if (!site->network)
        violation("the nodes do not start: %s", error.text);
    site->transport = network_attach(site->network, 0);
    const struct sender *sender = spy_on(&site->spy, network_sender(site->network, 0),
                                         &nodes.topology, &site->queued, site - sites);
    if (!access_init(&site->access, nodes.topology, sender, &error) ||
        !far_ends_init(&site->ends, nodes.topology, NULL, sender, (struct log){0}, &error) ||
        !wire_init(&site->wire, nodes.topology, &site->access))
        violation("the nodes do not start: %s", error.text);
    thread_start(running->process, run_site, site);
}

static void set_timers(struct emulation_settings *settings)
{
    emulation_scale(settings, TIMER_SCALE);
    nanos *timers = settings->timers;
    timers[EMULATION_T6_1] = T6_1;
    timers[EMULATION_T3312] = 0; /* the crowd says when mobiles update */
    timers[EMULATION_T3311] = 300 * MILLISECOND;
    timers[EMULATION_T3302] = timers[EMULATION_T12_1] = 2 * SECOND;
    timers[EMULATION_T6_2] = timers[EMULATION_T14] = SECOND;
}

static void create_emulation(void)
{
    struct error error;
    gsgw_digits imsis[MOBILES_MAX];
    cast_spread_imsis(imsis, layout.mobile_count, 10000 * draw(100000));
    if (!cast_init(&cast, &sites[0].wire, NULL, &error))
        violation("the emulation does not start: %s", error.text);
    for (unsigned node = 0; node < layout.node_count; node++) {
        cast.nodes[node].nri = layout.nodes[node].nri;
        cast.nodes[node].nri_bits = layout.nri_bits;
    }
    nodes.emulation =
        emulation_create(&(struct emulation_plan){.nodes = cast.nodes,
                                                  .node_count = cast.node_count,
                                                  .areas = cast.areas,
                                                  .area_count = cast.region_count * REGION_AREAS,
                                                  .mobile_count = layout.mobile_count,
                                                  .imsis = imsis,
                                                  .hooks.send = send_for_node},
                         &error);
    if (!nodes.emulation)
        violation("the emulation does not start: %s", error.text);
    nodes.area_count = cast.region_count * REGION_AREAS;
    set_timers(emulation_settings(nodes.emulation));
    conduct_draw(nodes.emulation);
}

void nodes_address_pool(pool_id pool)
{
    const struct name *name = &sites[0].wire.names[nodes.topology->node_count + pool];
    nodes.topology->pools[pool].shown_to = NULL;
    for (size_t i = 0; i < cast.region_count * REGION_AREAS; i++) {
        if (&sites[0].wire.names[cast.regions[i / REGION_AREAS].vlrs] != name)
            continue;
        cast.areas[i].vlrs = &name->number;
        cast.areas[i].vlr_count = 1;
    }
}

void nodes_start(void)
{
    struct edition whole = layout_whole_edition();
    const struct config *config =
        layout_config(0, &whole, (struct predecessor){0}, &(struct error){0});
    nodes = (struct nodes){.topology = config->topology};
    memset(sites, 0, sizeof sites);
    for (unsigned i = 0; i < layout.sites; i++)
        open_site(&sites[i], config);
    create_emulation();
    ledger_begin(&sites[0].wire);
}

struct emulation *nodes_emulation(void)
{
    emulation_step(nodes.emulation, virtual_now, SIZE_MAX);
    return nodes.emulation;
}

void nodes_wake(void)
{
    for (unsigned i = 0; i < layout.sites; i++)
        network_wake(sites[i].network, 0);
}

bool nodes_are_linked(unsigned site)
{
    return far_ends_awaited(&sites[site].ends) == NO_LINK;
}

void nodes_pause_link(link_id link, bool paused)
{
    for (unsigned i = 0; i < layout.sites; i++)
        transport_pause(sites[i].transport, link, paused);
    nodes_wake();
}

void nodes_abort_link(link_id link)
{
    for (unsigned i = 0; i < layout.sites; i++)
        sites[i].spy.sender.abort(&sites[i].spy, link);
    nodes_wake();
}
