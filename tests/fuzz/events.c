#include "gateway/config/config.h"
#include "tests/fuzz/station.h"

#define NODE(name, role, code, rest)                                                              \
    "- {name: " #name ", role: " #role ", number: 999" #code ", point_code: " #code ", " rest "}" \
    "\n"
#define AT(port) "{remote: 192.0.2.9, remote_port: " #port "}"

/* clang-format off */
static const char network[] =
    "gateway: {point_code: 1, variant: %1$s}\n"
    "listen: [{transport: tcp, addresses: 192.0.2.1}]\n"
    "link_sets:\n"
    "- {name: stp, point_code: 9, routing_context: 9, m3ua: {%2$s}, links: [" AT(1) ", " AT(2) "]}\n"
    "- {name: spare, point_code: 8, links: [" AT(3) "]}\n"
    "nodes:\n"
    NODE(s1, sgsn, 101, "dialect: %3$s, links: [" AT(4) "]")
    NODE(s2, sgsn, 102, "via: [stp, {link_set: spare, priority: 1}]")
    NODE(s3, sgsn, 103, "dialect: %3$s, links: [" AT(5) "]")
    NODE(v1, vlr, 201, "dialect: %3$s, links: [" AT(6) "]%4$s")
    NODE(v2, vlr, 202, "ssn: 99, overload: {update_rate: 2, slow_start: 2s}, links: [" AT(7) "]")
    NODE(v3, vlr, 2031, "dialect: %3$s, routing_context: 3, via: [stp, spare]")
    NODE(v4, vlr, 204, "links: [" AT(8) "]")
    "pools:\n"
    "- {name: metro, number: 99930000, point_code: 30, silent_after: 2s, evacuate_after: 3s,\n"
    "   nri_bits: 2, members: [{node: v1, nri: 0}, {node: v2, nri: 1-2}]%5$s}\n"
    "- {name: core, number: 999100, members: [s2, s3]}\n"
    "- {name: rural, number: 999204, members: [v4], shown_to: [s1], reset_policy: absorb}\n";
/* clang-format on */

const struct topology *station_network(struct network_choice choice)
{
    static struct config *kept[32];
    static size_t count;
    char text[2 * sizeof network];
    struct error error;
    int length = snprintf(text, sizeof text, network, choice.ansi ? "ansi" : "itu",
                          choice.stp ? choice.stp : "", choice.mixed ? "gsm0918-draft" : "ts29018",
                          choice.mixed ? ", plmn: 001-01" : "",
                          choice.mixed ? ", non_broadcast_lai: 001-001-9" : "");
    REQUIRE(count < COUNT_OF(kept));
    struct config *config = kept[count++] = config_parse("network", text, length, &error);
    REQUIRE_OK(config && config->topology->link_count == LINKS, &error);
    for (unsigned link = 0; link < LINKS; link++)
        config->topology->links[link].send_queue = SEND_QUEUE;
    return kept[count - 1]->topology;
}

void station_open(const struct topology *topology, bool tracks, link_id first_up)
{
    station_start(topology, tracks);
    station.holds_publication = true; /* one publication for all costs less */
    for (unsigned link = first_up; link < LINKS; link++)
        peer_brings_up(link);
    station.holds_publication = false;
    station_settle();
}

static void cut(link_id link, uint32_t in_doubt)
{
    if (station_is_connected(link))
        links_disconnected(station.links, link, "cut", in_doubt, station.now);
}

static void command(uint8_t which, uint8_t value)
{
    peers_take(station.peers,
               &(struct peer_event){.kind = PEER_DRAIN + which / 2 % 4,
                                    .node = V1 + which % 2,
                                    .interval = span_of(value)},
               station.now);
    if (which & 0x80)
        peers_take(station.peers,
                   &(struct peer_event){.kind = PEER_REBALANCE, .rebalance = {value % 101, 10}},
                   station.now);
}

static void tally(node_id node)
{
    if (station.subscribers)
        peers_take(station.peers,
                   &(struct peer_event){.kind = PEER_TALLY,
                                        .node = node,
                                        .tally = subscribers_tally(station.subscribers, node)},
                   station.now);
}

/* Whatever state has been reached can be handed over. */
static void switch_over(void)
{
    struct archive parts[HANDOVER_PART_COUNT] = {{0}};
    struct handover handover;
    struct error error;
    station.holds_publication = false;
    station_settle();
    for (enum handover_part part = 0; part < HANDOVER_PART_COUNT; part++) {
        station_save(part, &parts[part]);
        if (parts[part].length)
            handover.parts[part] = archive_reader(&parts[part]);
    }
    REQUIRE_OK(station_restore(&handover, &error), &error);
    for (enum handover_part part = 0; part < HANDOVER_PART_COUNT; part++)
        archive_free(&parts[part]);
}

void station_disturb(struct reader step)
{
    enum station_event event = read_u8(&step) % STATION_EVENTS;
    uint8_t which = read_u8(&step), value = read_u8(&step);
    link_id link = which % LINKS;
    if (event == EVENT_WAIT)
        station_wait(span_of(value));
    else if (event == EVENT_CUT)
        cut(link, value % 4);
    else if (event == EVENT_BRING_UP)
        peer_brings_up(link);
    else if (event == EVENT_STALL)
        station.wires.at[link].limit = value ? value * 8 : SEND_QUEUE;
    else if (event == EVENT_BLOCK)
        links_block(station.links, link, value % 2, station.now);
    else if (event == EVENT_HOLD_PUBLICATION)
        station.holds_publication = value % 2;
    else if (event == EVENT_STAND_BY)
        links_stand_by(station.links, value % 2, station.now);
    else if (event == EVENT_COMMAND)
        command(which, value);
    else if (event == EVENT_TALLY)
        tally(which % (V2 + 1));        /* an SGSN, or a member of METRO */
    else if (station.switchovers++ < 2) /* each costs as much as a hundred messages */
        switch_over();
    station_settle();
}

void archive_event(struct archive *script, enum station_event event, uint8_t which, uint8_t value)
{
    archive_step(script, STEP_EVENT, (uint8_t[]){event, which, value}, 3);
}

/* To a subsystem that is not Gs, so that no state of a pool or a pair has a say. */
static void send_probe(void)
{
    static const uint8_t udt[] = {GSGW_SCCP_UDT, 0, 3, 5, 7, 2, 0x42, 7, 2, 0x42, 7, 1, 0};
    uint8_t m3ua[PEER_ROOM];
    const struct counter *sent = &links_counters(station.links)->sent[V4];
    uint64_t before = counter_read(sent);
    size_t length = peer_encode_data(S1, V4, false, (struct gsgw_octets){udt, sizeof udt}, m3ua);
    station_receive(link_of(S1), 1, (struct gsgw_octets){m3ua, length});
    REQUIRE(counter_read(sent) == before + 1);
}

void station_close(bool own_timers)
{
    station.holds_publication = false;
    links_stand_by(station.links, false, station.now);
    for (unsigned link = 0; link < LINKS; link++)
        station.wires.at[link].limit = SEND_QUEUE;
    const link_id probed[] = {link_of(S1), link_of(V4)};
    for (size_t i = 0; i < COUNT_OF(probed); i++) {
        links_block(station.links, probed[i], false, station.now);
        cut(probed[i], 0);
        peer_brings_up(probed[i]);
    }
    for (unsigned rounds = 0; rounds < 2; rounds++)
        station_wait(30 * SECOND);
    size_t held = links_held(station.links);
    if (station.subscribers)
        held += partitions_held(subscribers_share(station.subscribers, 0));
    REQUIRE(!held || !own_timers);
    send_probe();
    station_stop();
}
