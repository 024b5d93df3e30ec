#include "bench/load/traffic.h"

#include <stdlib.h>

#define STEP_BIT(step) (1U << (step))
#define TO_SGSN (STEP_BIT(STEP_PAGE) | STEP_BIT(STEP_DETACH_ACK) | STEP_BIT(STEP_ACCEPT))
#define NO_ANSWER STEP_COUNT
#define LANES_AHEAD 8 /* in the ring of idle ones, which are fetched before their turn */

/* Tags serve as location area codes, so they keep clear of the reserved 0x0000 and 0xfffe. */
#define TAG_BASE 0x4000
#define TAG_STRIDE 0x0b35

struct lane {
    struct subscriber subscriber;
    nanos sent_at[3]; /* by the step's timer */
    uint32_t index;   /* of the subscriber */
    uint16_t tag;
    uint8_t opening, in_flight, overtaken; /* sets of steps */
    uint8_t ahead[LOAD_STEPS]; /* what was in flight the same way when that step was sent */
} __attribute__((aligned(CACHE_LINE)));

static const struct {
    uint8_t answer, timer;
    uint8_t same_way;
} conduct[LOAD_STEPS] = {
    [STEP_DETACH] = {STEP_DETACH_ACK, 0, (uint8_t)~TO_SGSN},
    [STEP_ATTACH] = {STEP_ACCEPT, 0, (uint8_t)~TO_SGSN},
    [STEP_UPDATE] = {STEP_ACCEPT, 0, (uint8_t)~TO_SGSN},
    [STEP_PAGE] = {NO_ANSWER, 0, TO_SGSN},
    [STEP_DETACH_ACK] = {NO_ANSWER, 1, TO_SGSN},
    [STEP_ACCEPT] = {NO_ANSWER, 2, TO_SGSN},
};

static const struct {
    uint8_t opening; /* steps, sent lowest first */
    uint8_t messages;
} procedures[PROCEDURE_COUNT] = {
    [PROCEDURE_ATTACH] = {STEP_BIT(STEP_ATTACH), 2},
    [PROCEDURE_UPDATE] = {STEP_BIT(STEP_UPDATE), 2},
    [PROCEDURE_PAGE] = {STEP_BIT(STEP_PAGE), 1},
    [PROCEDURE_REATTACH] = {STEP_BIT(STEP_DETACH) | STEP_BIT(STEP_ATTACH), 4},
};

static const uint8_t mix[] = {
    PROCEDURE_UPDATE, PROCEDURE_UPDATE, PROCEDURE_UPDATE, PROCEDURE_UPDATE, PROCEDURE_UPDATE,
    PROCEDURE_PAGE,   PROCEDURE_PAGE,   PROCEDURE_PAGE,   PROCEDURE_PAGE,   PROCEDURE_REATTACH,
};

static void free_all_lanes(struct traffic *traffic)
{
    traffic->idle_first = 0;
    traffic->idle_count = min_u64(traffic->lane_mask + 1, traffic->population->size);
    for (uint32_t i = 0; i < traffic->idle_count; i++) {
        traffic->idle[i] = i;
        traffic->lanes[i].index = i;
    }
}

bool traffic_init(struct traffic *traffic, const struct population *population,
                  struct script *script, const struct access *access, uint32_t window,
                  struct error *error)
{
    size_t lanes = 1;
    while (lanes < window)
        lanes *= 2;
    *traffic = (struct traffic){
        .population = population,
        .access = access,
        .script = script,
        .lanes = aligned_alloc(CACHE_LINE, lanes * sizeof *traffic->lanes),
        .lane_mask = lanes - 1,
        .idle = calloc(lanes, sizeof *traffic->idle),
        .choked = NO_NODE,
    };
    if (!traffic->lanes || !traffic->idle)
        return error_set(error, "out of memory");
    memset(traffic->lanes, 0, lanes * sizeof *traffic->lanes);
    for (enum step step = 0; step < LOAD_STEPS; step++)
        traffic->steps_of_type[step_info[step].type] |= STEP_BIT(step);
    traffic_mix(traffic);
    return true;
}

void traffic_destroy(struct traffic *traffic)
{
    free(traffic->lanes);
    free(traffic->idle);
}

void traffic_attach_all(struct traffic *traffic)
{
    traffic->attaching = true;
    free_all_lanes(traffic);
}

void traffic_mix(struct traffic *traffic)
{
    traffic->attaching = false;
    free_all_lanes(traffic);
}

static inline void send_step(struct traffic *traffic, struct lane *lane, enum step step, nanos at)
{
    const struct subscriber *subscriber = &lane->subscriber;
    const struct script *script = traffic->script;
    const struct form *form = &script->forms[script->pairs[subscriber->pair].sent[step]];
    node_id source = step_source(step, traffic->population->pairs[subscriber->pair]);
    if (UNLIKELY(!access_send(traffic->access, source, form, subscriber, lane->tag)))
        traffic->choked = source;

    lane->ahead[step] = lane->in_flight & conduct[step].same_way;
    lane->in_flight |= STEP_BIT(step);
    lane->sent_at[conduct[step].timer] = at;
}

/* Picks one of the lane's subscribers, and what it is to do. */
static enum procedure draw(struct traffic *traffic, uint32_t number)
{
    unsigned lane_bits = __builtin_ctz(traffic->lane_mask + 1);
    uint32_t subscribers = ((traffic->population->size - 1 - number) >> lane_bits) + 1;
    uint64_t random = mix64(traffic->draws += 0x9e3779b97f4a7c15);
    traffic->lanes[number].index = scale_u32(random >> 32, subscribers) << lane_bits | number;
    return mix[scale_u32((uint32_t)random, COUNT_OF(mix))];
}

unsigned traffic_start(struct traffic *traffic, nanos scheduled)
{
    if (traffic->idle_count == 0)
        return 0;
    uint32_t number = traffic->idle[traffic->idle_first++ & traffic->lane_mask];
    uint32_t later = traffic->idle[(traffic->idle_first + LANES_AHEAD) & traffic->lane_mask];
    __builtin_prefetch(&traffic->lanes[later]);
    traffic->idle_count--;
    traffic->busy++;

    struct lane *lane = &traffic->lanes[number];
    enum procedure procedure = traffic->attaching ? PROCEDURE_ATTACH : draw(traffic, number);
    lane->subscriber = population_at(traffic->population, lane->index);
    lane->tag = TAG_BASE | ((lane->tag + TAG_STRIDE) & (TAG_BASE - 1));
    lane->overtaken = 0;
    lane->opening = procedures[procedure].opening;
    lane->sent_at[0] = scheduled;
    __builtin_prefetch(&traffic->script->pairs[lane->subscriber.pair]);
    __builtin_prefetch(&traffic->population->pairs[lane->subscriber.pair]);
    traffic->started[traffic->started_count++] = number;
    if (traffic->started_count == TRAFFIC_STARTS_MAX)
        traffic_send_started(traffic);
    return procedures[procedure].messages;
}

void traffic_send_started(struct traffic *traffic)
{
    const struct script *script = traffic->script;
    node_id sources[TRAFFIC_STARTS_MAX];
    for (size_t i = 0; i < traffic->started_count; i++) {
        const struct lane *lane = &traffic->lanes[traffic->started[i]];
        enum step step = __builtin_ctz(lane->opening);
        form_prefetch(&script->forms[script->pairs[lane->subscriber.pair].sent[step]]);
        sources[i] = step_source(step, traffic->population->pairs[lane->subscriber.pair]);
    }
    access_prefetch(traffic->access, sources, traffic->started_count);
    for (size_t i = 0; i < traffic->started_count; i++) {
        struct lane *lane = &traffic->lanes[traffic->started[i]];
        for (unsigned steps = lane->opening; steps; steps &= steps - 1)
            send_step(traffic, lane, __builtin_ctz(steps), lane->sent_at[0]);
    }
    traffic->started_count = 0;
}

static void finish(struct traffic *traffic, struct lane *lane)
{
    uint32_t number = lane->index & traffic->lane_mask;
    traffic->busy--;
    if (traffic->attaching) {
        traffic->attached++;
        lane->index += traffic->lane_mask + 1;
        if (lane->index >= traffic->population->size)
            return;
    }
    traffic->idle[(traffic->idle_first + traffic->idle_count++) & traffic->lane_mask] = number;
}

static struct form *delivered_form(const struct traffic *traffic,
                                   const struct subscriber *subscriber, enum step step)
{
    return &traffic->script->forms[traffic->script->pairs[subscriber->pair].delivered[step]];
}

static void blame(struct traffic *traffic, enum fault fault, const struct subscriber *subscriber,
                  enum step step, const struct arrival *arrival)
{
    bool octets_matter = fault == FAULT_ALTERED || fault == FAULT_MISROUTED;
    struct suspect suspect = {
        .step = step,
        .pair = traffic->population->pairs[subscriber->pair],
        .imsi = subscriber->imsi,
        .expected = octets_matter ? delivered_form(traffic, subscriber, step) : NULL,
    };
    faults_add(&traffic->faults, traffic->population->topology, fault, &suspect, arrival);
}

/* Whether it is this subscriber's message of that step, whichever procedure it belonged to. */
static bool resembles(const struct arrival *arrival, struct form *form,
                      const struct subscriber *subscriber, uint16_t *tag)
{
    if (arrival->form_length != form->length)
        return false;
    *tag = load_be16(arrival->form + form->tag_at);
    arrival_expect(arrival, form, subscriber, *tag);
    return arrival_is(arrival, form);
}

/*
 * Counts an awaited message that is wrong. False if it is rather a copy from the lane's previous
 * procedure, which happened to be for the same subscriber.
 */
static __attribute__((cold, noinline)) bool diagnose(struct traffic *traffic,
                                                     const struct lane *lane, enum step step,
                                                     const struct arrival *arrival, bool right_door)
{
    struct form *form = delivered_form(traffic, &lane->subscriber, step);
    uint16_t tag;
    if (resembles(arrival, form, &lane->subscriber, &tag) &&
        (uint16_t)(lane->tag - tag) % TAG_BASE == TAG_STRIDE)
        return false;

    arrival_expect(arrival, form, &lane->subscriber, lane->tag);
    bool right_dpc = arrival_dpc(arrival) == load_be32(form->octets + PROTOCOL_DATA_DPC);
    enum fault fault = FAULT_REORDERED;
    if (!right_door || !right_dpc)
        fault = FAULT_MISROUTED;
    else if (!arrival_is(arrival, form))
        fault = FAULT_ALTERED;
    blame(traffic, fault, &lane->subscriber, step, arrival);
    return true;
}

static inline bool check(struct traffic *traffic, const struct lane *lane, enum step step,
                         const struct arrival *arrival, nanos now)
{
    const struct subscriber *subscriber = &lane->subscriber;
    node_id target = step_target(step, traffic->population->pairs[subscriber->pair]);
    struct form *form = delivered_form(traffic, subscriber, step);
    arrival_expect(arrival, form, subscriber, lane->tag);
    bool right_door = arrival_came_by(arrival, access_door(traffic->access, target, arrival->link));
    if (UNLIKELY(!right_door || lane->overtaken & STEP_BIT(step) || !arrival_is(arrival, form)))
        return diagnose(traffic, lane, step, arrival, right_door);

    traffic->tally.by_step[step]++;
    histogram_add(&traffic->tally.latency, now - lane->sent_at[conduct[step].timer]);
    return true;
}

static inline struct lane *lane_of(const struct traffic *traffic, const struct arrival *arrival)
{
    return &traffic->lanes[arrival->index & traffic->lane_mask];
}

/* The step in flight that has the arrival's type, as a set; empty if there is none. */
static inline unsigned awaited_step(const struct traffic *traffic, const struct arrival *arrival)
{
    if (UNLIKELY(!arrival->readable || lane_of(traffic, arrival)->subscriber.imsi != arrival->imsi))
        return 0;
    return lane_of(traffic, arrival)->in_flight & traffic->steps_of_type[arrival->type];
}

void traffic_read(const struct traffic *traffic, struct arrival *arrival)
{
    arrival_read(arrival);
    if (LIKELY(arrival->readable))
        __builtin_prefetch(lane_of(traffic, arrival), 1);
}

void traffic_prefetch(const struct traffic *traffic, const struct arrival *arrival)
{
    unsigned awaited = awaited_step(traffic, arrival);
    if (UNLIKELY(!awaited))
        return;
    const struct script *script = traffic->script;
    const struct pair_forms *forms = &script->pairs[lane_of(traffic, arrival)->subscriber.pair];
    enum step step = __builtin_ctz(awaited), answer = conduct[step].answer;
    uint32_t delivered = forms->delivered[step];
    form_prefetch(&script->forms[delivered]);
    form_prefetch(&script->forms[answer == NO_ANSWER ? delivered : forms->sent[answer]]);
}

bool traffic_receive(struct traffic *traffic, const struct arrival *arrival, nanos now)
{
    unsigned awaited = awaited_step(traffic, arrival);
    if (UNLIKELY(!awaited))
        return false;
    struct lane *lane = lane_of(traffic, arrival);
    enum step step = __builtin_ctz(awaited);
    if (UNLIKELY(!check(traffic, lane, step, arrival, now)))
        return false;

    /* A faulty message is answered all the same, so that one fault is counted once. */
    traffic->arrivals++;
    lane->in_flight &= ~awaited;
    lane->overtaken |= lane->in_flight & lane->ahead[step];
    traffic->last_accepted = step == STEP_ACCEPT ? arrival->imsi : traffic->last_accepted;
    if (conduct[step].answer != NO_ANSWER)
        send_step(traffic, lane, conduct[step].answer, now);
    else if (!lane->in_flight)
        finish(traffic, lane);
    return true;
}

static bool blame_duplicate(struct traffic *traffic, const struct arrival *arrival)
{
    if (!arrival->readable || arrival->index >= traffic->population->size)
        return false;
    struct subscriber subscriber = population_at(traffic->population, arrival->index);
    for (enum step step = 0; step < LOAD_STEPS; step++) {
        uint16_t tag;
        if (resembles(arrival, delivered_form(traffic, &subscriber, step), &subscriber, &tag)) {
            blame(traffic, FAULT_DUPLICATED, &subscriber, step, arrival);
            return true;
        }
    }
    return false;
}

void traffic_reject(struct traffic *traffic, const struct arrival *arrival)
{
    if (!blame_duplicate(traffic, arrival))
        faults_add(&traffic->faults, traffic->population->topology, FAULT_ALTERED, NULL, arrival);
}

void traffic_give_up(struct traffic *traffic)
{
    for (size_t i = 0; i <= traffic->lane_mask; i++) {
        struct lane *lane = &traffic->lanes[i];
        for (; lane->in_flight; lane->in_flight &= lane->in_flight - 1)
            blame(traffic, FAULT_LOST, &lane->subscriber, __builtin_ctz(lane->in_flight), NULL);
    }
    traffic->busy = 0;
}

uint64_t tally_messages(const struct tally *tally)
{
    uint64_t messages = 0;
    for (size_t step = 0; step < LOAD_STEPS; step++)
        messages += tally->by_step[step];
    return messages;
}
