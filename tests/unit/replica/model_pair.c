#include "tests/unit/replica/model_pair.h"

struct world world;
struct instance *const a = &world.at[0], *const b = &world.at[1];

void boot(struct instance *instance)
{
    election_init(&instance->election, &world.settings, ++world.runs, instance == a ? "a" : "b",
                  world.now);
    instance->election.facts.ready = instance->runs = true;
    instance->election.facts.fitness = 1;
    instance->served = 0;
}

bool serves(const struct instance *instance)
{
    return instance->runs && world.now >= instance->election.serve_from &&
           world.now < instance->election.serve_until;
}

/* Either end of a pair is unranked to the other if one of them is. */
static struct report as_received(struct report report)
{
    report.is_ranked &= !a->is_unranked && !b->is_unranked;
    return report;
}

struct lease_answer ask_store(const struct instance *by, const struct lease_request *request)
{
    struct store *store = &world.store;
    if (store->is_foreign || request->wish == LEASE_PEEK)
        return (struct lease_answer){.is_foreign = store->is_foreign,
                                     .is_in_use = store->is_in_use};
    uint64_t run = request->report.run;
    if (world.now >= store->expires || (request->wish == LEASE_RELEASE && store->holder == run))
        store->holder = 0;
    bool may = request->wish == LEASE_SEIZE ||
               (request->wish == LEASE_CLAIM && (!store->holder || store->holder == run));
    bool granted = may && request->term + (store->taker == by) > store->term;
    if (granted) {
        store->holder = run;
        store->term = request->term;
        store->expires = world.now + by->election.settings.takeover_after;
        store->taker = by;
    }
    store->reports[by == b] = request->report;
    store->reported_at[by == b] = world.now;
    return (struct lease_answer){.granted = granted,
                                 .holder = store->holder,
                                 .remaining = store->expires - world.now,
                                 .term = store->term,
                                 .other = as_received(store->reports[by == a]),
                                 .other_age = world.now - store->reported_at[by == a]};
}

static void probe(struct instance *own, const struct instance *other)
{
    struct probe_news *news = &own->election.probe;
    if (!own->election.probing) {
        news->unanswered = 0;
    } else if (world.now >= own->probed_at + world.settings.interval) {
        own->probed_at = world.now;
        bool answers = serves(other) || (other->hangs && world.settings.probe == PROBE_CONNECT);
        if (answers && !world.lan_cut)
            *news = (struct probe_news){0, world.now,
                                        .outranked = (own == b) == world.b_has_higher_mac};
        else
            news->unanswered++;
    }
}

void turn(struct instance *own, struct instance *other)
{
    probe(own, other);
    if (election_step(&own->election, world.now) && world.has_heartbeat && !world.heartbeat_cut &&
        other->runs && !other->is_deaf) {
        struct report report = as_received(own->election.own);
        election_hear(&other->election, &report, own->heard_stamp, world.now);
        other->heard_stamp = world.now;
    }
    struct lease_request request;
    if (!election_ask(&own->election, world.now, &request))
        return;
    struct lease_answer answer =
        own->store_cut ? (struct lease_answer){0} : ask_store(own, &request);
    election_answer(&own->election, own->store_cut ? NULL : &answer, world.now);
}

void pass(nanos time)
{
    for (nanos end = world.now + time; world.now < end; world.now += TICK) {
        for (int i = 0; i < 2; i++) {
            if (world.at[i].runs)
                turn(&world.at[i], &world.at[!i]);
            world.at[i].served += serves(&world.at[i]) ? TICK : 0;
        }
        world.both_served += serves(a) && serves(b) ? TICK : 0;
    }
}

void make_world(enum heartbeat_kind heartbeat, bool store, enum probe_kind probe)
{
    world =
        (struct world){.now = SECOND,
                       .settings = {100 * MILLISECOND, TAKEOVER, heartbeat == CONFIGURED, probe},
                       .has_heartbeat = heartbeat != NO_HEARTBEAT,
                       .at = {{.store_cut = !store}, {.store_cut = !store}}};
    boot(a);
    boot(b);
}

void begin_with(enum heartbeat_kind heartbeat, bool store, enum probe_kind probe)
{
    make_world(heartbeat, store, probe);
    pass(3 * SECOND);
    assert_true(serves(a) && !b->served);
}

void begin(bool heartbeat, bool store)
{
    begin_with(heartbeat ? CONFIGURED : NO_HEARTBEAT, store, PROBE_NONE);
}

void flush(void)
{
    world.store = (struct store){0};
}
