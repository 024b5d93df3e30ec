/* The checker, against an STP in memory that transfers by point code and errs on request. */
#include "bench/load/traffic.h"

#include <stdlib.h>

#include "tests/unit/load/network.h"

#define WINDOW 16
#define QUEUE 256

struct packet {
    uint8_t octets[256];
    size_t length;
    link_id link;
};

static struct config *config;
static struct population population;
static struct script script;
static struct access nodes;
static struct traffic traffic;
static struct packet queue[QUEUE];
static size_t queued, taken;
static bool links_are_full;

static uint8_t *reserve(void *context, link_id link, uint16_t stream, size_t length)
{
    (void)context;
    assert_in_range(stream, 1, 3);
    queue[queued % QUEUE] = (struct packet){.length = length, .link = link};
    return links_are_full ? NULL : queue[queued % QUEUE].octets;
}

static void commit(void *context, link_id link)
{
    (void)context, (void)link;
    assert_true(++queued - taken < QUEUE);
}

static void set_up(uint32_t subscribers)
{
    struct error error;
    config = parsed(GATEWAY ON_LOOPBACK FOUR_NODES);
    const struct topology *topology = config->topology;
    const struct sender sender = {.reserve = reserve, .commit = commit};
    assert_true(population_init(&population, topology, BY_POINT_CODE, subscribers, &error) &&
                script_init(&script, &population, &error) &&
                access_init(&nodes, topology, &sender, &error) &&
                traffic_init(&traffic, &population, &script, &nodes, WINDOW, &error));
    for (size_t id = 0; id < topology->link_set_count; id++)
        access_open(&nodes, topology->link_sets[id].first_server,
                    topology->link_sets[id].first_link, 4);
    queued = taken = 0;
    links_are_full = false;
}

static int tear_down(void **state __attribute__((unused)))
{
    traffic_destroy(&traffic);
    access_destroy(&nodes);
    script_destroy(&script);
    population_destroy(&population);
    config_free(config);
    return 0;
}

/* The oldest message, as a correct STP would deliver it. */
static struct packet transfer(void)
{
    const struct topology *topology = config->topology;
    assert_true(taken < queued);
    const struct packet *in = &queue[taken++ % QUEUE];
    struct gsgw_m3ua_data data;
    assert_int_equal(gsgw_m3ua_data_decode(in->octets, in->length, &data), GSGW_M3UA_OK);

    const struct node *target = &topology->nodes[topology_by_point_code(topology, data.dpc).node];
    const struct server *server = &topology->servers[target->routes[0].server];
    const struct link_set *set = &topology->link_sets[server->link_set];
    data.has_routing_context = server->routing_context.present;
    data.routing_context = server->routing_context.value;
    data.has_network_appearance = set->network_appearance.present;
    data.network_appearance = set->network_appearance.value;
    struct packet out = {.link = set->first_link};
    out.length = gsgw_m3ua_data_encode(&data, out.octets, sizeof out.octets);
    return out;
}

static void deliver_at(const struct packet *packet, nanos now)
{
    /* An exact allocation lets the sanitizer see a read past the end. */
    uint8_t *exact = malloc(max_u64(packet->length, 1));
    memcpy(exact, packet->octets, packet->length);
    struct arrival arrival = {.octets = exact, .length = packet->length, .link = packet->link};
    traffic_read(&traffic, &arrival);
    traffic_prefetch(&traffic, &arrival);
    if (!traffic_receive(&traffic, &arrival, now))
        traffic_reject(&traffic, &arrival);
    free(exact);
}

static void deliver(struct packet packet)
{
    deliver_at(&packet, 0);
}

static void deliver_all(void)
{
    while (taken < queued)
        deliver(transfer());
}

static unsigned start(nanos scheduled)
{
    unsigned messages = traffic_start(&traffic, scheduled);
    traffic_send_started(&traffic);
    return messages;
}

/* Runs procedures until one of that many messages has just been started. */
static void start_one_of(unsigned messages)
{
    while (start(0) != messages)
        deliver_all();
}

static void expect_only(enum fault fault, const char *words)
{
    deliver_all();
    traffic_give_up(&traffic);
    assert_int_equal(traffic.faults.counts[fault], 1);
    assert_int_equal(faults_total(&traffic.faults), 1);
    if (!strstr(traffic.faults.first, words))
        fail_msg("no '%s' in: %s", words, traffic.faults.first);
}

TEST(every_subscriber_attaches_once)
{
    enum {
        SUBSCRIBERS = 1003
    };
    set_up(SUBSCRIBERS);
    traffic_attach_all(&traffic);
    unsigned messages[SUBSCRIBERS] = {0};
    while (traffic.attached < SUBSCRIBERS) {
        while (start(0))
            assert_true(traffic.busy <= WINDOW);
        struct packet packet = transfer();
        struct arrival arrival = {.octets = packet.octets, .length = packet.length};
        arrival_read(&arrival);
        assert_true(arrival.readable);
        messages[arrival.index]++;
        deliver(packet);
    }
    for (size_t i = 0; i < SUBSCRIBERS; i++)
        assert_int_equal(messages[i], 2);
    assert_int_equal(start(0), 0);
    assert_int_equal(faults_total(&traffic.faults), 0);
}

TEST(the_mix_is_as_stated_and_draws_everybody)
{
    enum {
        SUBSCRIBERS = 100,
        PROCEDURES = 20000
    };
    set_up(SUBSCRIBERS);
    bool drawn[SUBSCRIBERS] = {false};
    uint64_t promised = 0;
    for (int i = 0; i < PROCEDURES; i++) {
        promised += start(0);
        deliver_all();
        assert_in_range(population_index_of(traffic.last_accepted), 0, SUBSCRIBERS - 1);
        drawn[population_index_of(traffic.last_accepted)] = true;
    }
    const uint64_t *counts = traffic.tally.by_step;
    assert_null(memchr(drawn, false, sizeof drawn));
    assert_in_range(counts[STEP_UPDATE], 9700, 10300);
    assert_in_range(counts[STEP_PAGE], 7700, 8300);
    assert_in_range(counts[STEP_DETACH], 1800, 2200);
    assert_int_equal(counts[STEP_ATTACH], counts[STEP_DETACH]);
    assert_int_equal(counts[STEP_DETACH_ACK], counts[STEP_DETACH]);
    assert_int_equal(counts[STEP_ACCEPT], counts[STEP_UPDATE] + counts[STEP_ATTACH]);
    assert_int_equal(tally_messages(&traffic.tally), promised);
    assert_int_equal(histogram_count(&traffic.tally.latency), promised);
}

TEST(latency_runs_from_the_schedule_and_an_answers_from_its_request)
{
    set_up(1);
    traffic_attach_all(&traffic);
    start(1000);
    struct packet packet = transfer();
    deliver_at(&packet, 1090);
    packet = transfer();
    deliver_at(&packet, 1097);
    assert_int_equal(histogram_quantile(&traffic.tally.latency, 500), 7);
    assert_int_equal(histogram_quantile(&traffic.tally.latency, 1000), 90);
}

TEST(a_lost_detach_is_a_loss_and_not_a_reordering)
{
    set_up(1);
    start_one_of(4);
    transfer();
    expect_only(FAULT_LOST, "IMSI-DETACH-INDICATION for IMSI 001010000000000 from sgsn");
}

TEST(a_copy_is_a_duplicate)
{
    set_up(1000);
    start_one_of(2);
    struct packet packet = transfer();
    deliver(packet);
    deliver(packet);
    expect_only(FAULT_DUPLICATED, "LOCATION-UPDATE-REQUEST");
}

TEST(a_late_copy_does_not_stand_in_for_the_next_procedure)
{
    set_up(1);
    struct packet page;
    do {
        deliver_all();
        start_one_of(1);
        deliver(page = transfer());
    } while (start(0) != 1);
    deliver(page);
    assert_int_equal(traffic.busy, 1);
    expect_only(FAULT_DUPLICATED, "PAGING-REQUEST");
}

static void swap_next_two(void)
{
    struct packet first = transfer();
    deliver(transfer());
    deliver(first);
}

TEST(swapped_requests_are_one_reordering)
{
    set_up(1000);
    start_one_of(4);
    swap_next_two();
    expect_only(FAULT_REORDERED, "IMSI-DETACH-INDICATION");
}

TEST(swapped_answers_are_one_reordering)
{
    set_up(1000);
    start_one_of(4);
    deliver(transfer());
    deliver(transfer());
    swap_next_two();
    expect_only(FAULT_REORDERED, "IMSI-DETACH-ACK");
}

TEST(another_link_is_a_misrouting)
{
    set_up(1000);
    start_one_of(1);
    struct packet packet = transfer();
    packet.link = (packet.link + 1) % config->topology->link_count;
    deliver(packet);
    expect_only(FAULT_MISROUTED, config->topology->links[packet.link].name);
}

TEST(an_alteration_is_shown_and_not_counted_as_a_message)
{
    set_up(1000);
    traffic_attach_all(&traffic);
    start(0);
    struct packet packet = transfer();
    packet.octets[packet.length - 3] ^= 1;
    deliver(packet);
    expect_only(FAULT_ALTERED, "^ octet 81 of Protocol Data");
    assert_int_equal(tally_messages(&traffic.tally), 1);
}

/* Spoils one message of each kind in turn. False if `position` lies beyond all of them. */
static bool spoil_each_kind(size_t position, uint8_t flip)
{
    const struct {
        unsigned messages, skipped;
    } kinds[] = {{1, 0}, {2, 0}, {2, 1}, {4, 0}, {4, 1}, {4, 2}, {4, 3}};
    bool within = false;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        traffic_mix(&traffic);
        traffic.faults = (struct faults){0};
        start_one_of(kinds[i].messages);
        for (unsigned k = 0; k < kinds[i].skipped; k++)
            deliver(transfer());
        struct packet packet = transfer();
        bool spoilt = position < packet.length;
        packet.octets[position] ^= flip;
        if (spoilt && !flip)
            packet.length = position;
        deliver(packet);
        deliver_all();
        traffic_give_up(&traffic);
        assert_int_equal(faults_total(&traffic.faults) != 0, spoilt);
        within |= spoilt;
    }
    return within;
}

TEST(every_flipped_bit_and_every_truncation_is_caught)
{
    set_up(1000);
    size_t position = 0;
    for (; spoil_each_kind(position, 0); position++)
        for (unsigned bit = 0; bit < 8; bit++)
            spoil_each_kind(position, 1 << bit);
    assert_true(position >= 100);
}

TEST(a_correlation_id_is_the_gateways_own_business)
{
    set_up(1000);
    start_one_of(1);
    struct packet packet = transfer();
    store_be32(packet.octets + packet.length, 0x00130008);
    packet.length += 8;
    store_be32(packet.octets + 4, packet.length);
    deliver(packet);
    assert_int_equal(traffic.busy, 0);
    assert_int_equal(faults_total(&traffic.faults), 0);
}

TEST(the_context_may_follow_the_protocol_data)
{
    set_up(1000);
    struct packet packet;
    for (;; deliver(packet)) {
        start_one_of(1);
        packet = transfer();
        if (load_be16(packet.octets + 8) == GSGW_M3UA_TAG_ROUTING_CONTEXT)
            break;
    }
    memcpy(packet.octets + packet.length, packet.octets + 8, 8);
    memmove(packet.octets + 8, packet.octets + 16, packet.length - 8);
    deliver(packet);
    assert_int_equal(traffic.busy, 0);
    assert_int_equal(faults_total(&traffic.faults), 0);
}

TEST(a_full_link_names_its_node)
{
    set_up(1000);
    assert_int_equal(traffic.choked, NO_NODE);
    links_are_full = true;
    traffic_attach_all(&traffic);
    start(0);
    assert_in_range(traffic.choked, SGSN1, SGSN2);
}

#define CASE(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(every_subscriber_attaches_once),
        CASE(the_mix_is_as_stated_and_draws_everybody),
        CASE(latency_runs_from_the_schedule_and_an_answers_from_its_request),
        CASE(a_lost_detach_is_a_loss_and_not_a_reordering),
        CASE(a_copy_is_a_duplicate),
        CASE(a_late_copy_does_not_stand_in_for_the_next_procedure),
        CASE(swapped_requests_are_one_reordering),
        CASE(swapped_answers_are_one_reordering),
        CASE(another_link_is_a_misrouting),
        CASE(an_alteration_is_shown_and_not_counted_as_a_message),
        CASE(every_flipped_bit_and_every_truncation_is_caught),
        CASE(a_correlation_id_is_the_gateways_own_business),
        CASE(the_context_may_follow_the_protocol_data),
        CASE(a_full_link_names_its_node),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
