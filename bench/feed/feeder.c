#include "bench/feed/feeder.h"

#include <rte_ethdev.h>

#include "bench/feed/fatal.h"
#include "bench/load/arrival.h"
#include "dataplane/io/clock.h"

#define WINDOW 4096 /* far from filling an association's receive window, which wire.c ignores */
#define TAG 0x4b35

/* The reference mix, by each procedure's first step. A detach has an attach right behind it. */
static enum step opening_of(uint32_t index)
{
    uint32_t tenth = scale_u32(index * 0x9e3779b1, 10);
    return tenth < 5 ? STEP_UPDATE : tenth < 9 ? STEP_PAGE : STEP_DETACH;
}

static link_id link_of(const struct feeder *feeder, node_id node)
{
    return feeder->access.stations[node].ways[0].link;
}

static bool plays(const struct feeder *feeder, node_id node)
{
    return feeder->wire.associations[link_of(feeder, node)].is_ours;
}

static uint64_t fingerprint(uint64_t imsi, uint8_t type, link_id link)
{
    return mix64(imsi ^ ((uint64_t)link << 8 | type));
}

static void send_step(struct feeder *feeder, const struct subscriber *subscriber, enum step step)
{
    const struct script *script = &feeder->feed->script;
    struct pair pair = feeder->feed->population.pairs[subscriber->pair];
    access_send(&feeder->access, step_source(step, pair),
                &script->forms[script->pairs[subscriber->pair].sent[step]], subscriber, TAG);
    counter_add(&feeder->counts[FEEDER_SENT], 1);
    counter_add(&feeder->counts[FEEDER_BALANCE],
                fingerprint(subscriber->imsi, step_info[step].type,
                            link_of(feeder, step_target(step, pair))));
    feeder->open += step == STEP_ATTACH || step == STEP_UPDATE;
}

static bool attach_next(struct feeder *feeder)
{
    const struct population *population = &feeder->feed->population;
    if (feeder->attached == population->size)
        return false;
    struct subscriber subscriber = population_at(population, feeder->attached++);
    if (plays(feeder, population->pairs[subscriber.pair].sgsn))
        send_step(feeder, &subscriber, STEP_ATTACH);
    return true;
}

static bool play_next(struct feeder *feeder)
{
    uint32_t index = feeder->tape[feeder->played++];
    feeder->played = feeder->played == feeder->tape_length ? 0 : feeder->played;
    struct subscriber subscriber = population_at(&feeder->feed->population, index);
    enum step step = opening_of(index);
    send_step(feeder, &subscriber, step);
    if (step == STEP_DETACH)
        send_step(feeder, &subscriber, STEP_ATTACH);
    return true;
}

static bool start_procedure(struct feeder *feeder, enum feed_phase phase)
{
    return feeder->open < feeder->window &&
           (phase == FEED_MIX ? play_next(feeder) : phase == FEED_ATTACH && attach_next(feeder));
}

static void send_management(struct feeder *feeder, link_id link, uint16_t kind)
{
    uint8_t *message = wire_message(&feeder->wire, link, 0, GSGW_M3UA_HEADER_LENGTH);
    store_be32(message, GSGW_M3UA_VERSION << 24 | kind);
    store_be32(message + 4, GSGW_M3UA_HEADER_LENGTH);
}

static void established(void *feeder, link_id link)
{
    send_management(feeder, link, GSGW_M3UA_ASPUP);
}

static void answer(struct feeder *feeder, const struct arrival *arrival)
{
    counter_add(&feeder->counts[FEEDER_SEEN], 1);
    counter_add(&feeder->counts[FEEDER_BALANCE],
                -fingerprint(arrival->imsi, arrival->type, arrival->link));
    bool is_update = arrival->type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
    if (is_update || arrival->type == GSGW_BSSAP_IMSI_DETACH_INDICATION) {
        struct subscriber subscriber = population_at(&feeder->feed->population, arrival->index);
        send_step(feeder, &subscriber, is_update ? STEP_ACCEPT : STEP_DETACH_ACK);
    } else if (arrival->type == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT) {
        counter_add(&feeder->counts[FEEDER_ACCEPTS], 1);
        feeder->open--;
    }
}

static void deliver(void *context, link_id link, const uint8_t *message, size_t length)
{
    struct feeder *feeder = context;
    struct arrival arrival = {.octets = message, .length = length, .link = link};
    arrival_read(&arrival);
    if (LIKELY(arrival.readable && arrival.index < feeder->feed->population.size))
        answer(feeder, &arrival);
    else if (load_be16(message + 2) == GSGW_M3UA_ASPUP_ACK)
        send_management(feeder, link, GSGW_M3UA_ASPAC);
    else if (load_be16(message + 2) == GSGW_M3UA_ASPAC_ACK)
        counter_add(&feeder->counts[FEEDER_LINKS_ACTIVE], 1);
}

static uint16_t on_receive(uint16_t port, uint16_t queue, struct rte_mbuf **frames, uint16_t count,
                           uint16_t most, void *context)
{
    (void)port, (void)queue;
    struct feeder *feeder = context;
    nanos start = clock_now();
    enum feed_phase phase = feeder->feed->phase;
    if (UNLIKELY(!feeder->has_dialled))
        wire_connect(&feeder->wire);
    feeder->has_dialled = true;
    while (feeder->wire.ready_count < most && start_procedure(feeder, phase))
        continue;
    if (!feeder->wire.ready_count)
        wire_flush(&feeder->wire);
    count += wire_take(&feeder->wire, frames + count, most - count);
    if (count) /* an empty poll is the gateway's own waiting */
        counter_add(&feeder->counts[FEEDER_NANOS], clock_now() - start);
    counter_set(&feeder->counts[FEEDER_DRAINS], phase == FEED_DRAIN);
    return count;
}

static uint16_t on_transmit(uint16_t port, uint16_t queue, struct rte_mbuf **frames, uint16_t count,
                            void *context)
{
    (void)port, (void)queue;
    struct feeder *feeder = context;
    nanos start = clock_now();
    for (uint16_t i = 0; i < count; i++)
        wire_see(&feeder->wire, frames[i]);
    counter_add(&feeder->counts[FEEDER_NANOS], clock_now() - start);
    return count;
}

static uint8_t *reserve(void *wire, link_id link, uint16_t stream, size_t length)
{
    return wire_message(wire, link, stream, length);
}

static void commit(void *wire, link_id link)
{
    (void)wire, (void)link;
}

static void open_access(struct feeder *feeder)
{
    const struct topology *topology = feeder->feed->population.topology;
    struct sender sender = {.context = &feeder->wire, .reserve = reserve, .commit = commit};
    struct error error;
    if (!access_init(&feeder->access, topology, &sender, &error))
        fatal(error.text);
    for (size_t server = 0; server < topology->server_count; server++)
        access_open(&feeder->access, server,
                    topology->link_sets[topology->servers[server].link_set].first_link,
                    WIRE_STREAMS);
}

/* The window is a small part of the tape, so no subscriber is in two procedures at once. */
static void prepare_tape(struct feeder *feeder)
{
    const struct population *population = &feeder->feed->population;
    feeder->tape = calloc(population->size, sizeof *feeder->tape);
    if (!feeder->tape)
        fatal("out of memory");
    for (uint32_t index = 0; index < population->size; index++) {
        struct pair pair = population->pairs[population_at(population, index).pair];
        if (!plays(feeder, step_source(opening_of(index), pair)))
            continue;
        uint32_t place = scale_u32(mix64(~(uint64_t)index), ++feeder->tape_length);
        feeder->tape[feeder->tape_length - 1] = feeder->tape[place];
        feeder->tape[place] = index;
    }
    feeder->window = min_u64(WINDOW, feeder->tape_length / 8);
}

void feeder_start(struct feeder *feeder, const struct feed *feed, uint16_t queue)
{
    feeder->feed = feed;
    wire_init(&feeder->wire, feed->plan, queue, (struct wire_host){feeder, established, deliver});
    open_access(feeder);
    prepare_tape(feeder);
    if (!rte_eth_add_tx_callback(0, queue, on_transmit, feeder) ||
        !rte_eth_add_rx_callback(0, queue, on_receive, feeder))
        fatal("this DPDK has no callbacks on its queues");
}
