/* Both sides of a switchover against a simulated store, with seeded faults; and the handover's
 * seal. */
#include <string.h>

#include "gateway/replica/handover.h"
#include "gateway/replica/switchover.h"
#include "tests/unit/unit.h"

#define SEEDS 4000
#define TERM 7
#define TIMEOUT (20 * MILLISECOND)

struct side {
    struct switchover switchover;
    nanos free_at;
    bool dead, frozen, speaks, has_yielded;
    enum switchover_stage delayed; /* a move that is still on its way to the store */
};

static struct world {
    uint64_t random;
    unsigned fault_every; /* orders; 0 for none */
    bool has_heartbeat;
    nanos now, store_down_until;
    enum switchover_stage stage;
    uint64_t term;
    bool handover_is_stale; /* the active has spoken since it saved */
    struct side active, standby;
} world;

static unsigned below(unsigned bound)
{
    world.random += 0x9e3779b97f4a7c15;
    return mix64(world.random) % bound;
}

static bool is_unlucky(void)
{
    return world.fault_every && !below(world.fault_every);
}

static void move(enum switchover_stage to)
{
    if (!switchover_may_move(world.stage, to))
        return;
    world.stage = to;
    world.term += to == STAGE_COMMITTED;
}

static void ask_store(struct side *side, struct switchover_order order,
                      struct switchover_outcome *outcome)
{
    enum switchover_stage to = order.action == SWITCHOVER_MOVE ? order.stage : STAGE_NONE;
    enum {
        NO_FAULT,
        REFUSAL,
        ANSWER_LOST,
        DELAY,
        FLUSH,
        OUTAGE
    } fault = is_unlucky() ? 1 + below(OUTAGE) : NO_FAULT;
    if (fault == OUTAGE)
        world.store_down_until = world.now + below(8) * TIMEOUT;
    if (fault == FLUSH)
        world.stage = STAGE_NONE;
    if (fault == REFUSAL) {
        outcome->result = OUTCOME_REFUSED;
    } else if (fault == DELAY || world.now < world.store_down_until) {
        side->delayed = to;
        outcome->result = OUTCOME_UNANSWERED;
    } else {
        move(to);
        outcome->result = fault == ANSWER_LOST ? OUTCOME_UNANSWERED : OUTCOME_DONE;
    }
    if (outcome->result == OUTCOME_DONE) {
        outcome->stage = world.stage;
        outcome->term = world.term;
    } else {
        outcome->cause = "the store failed";
    }
}

static bool act(struct side *side, enum switchover_action action)
{
    side->frozen = action == SWITCHOVER_SAVE || action == SWITCHOVER_LOAD;
    side->speaks = action == SWITCHOVER_THAW || action == SWITCHOVER_SERVE;
    side->has_yielded = action == SWITCHOVER_YIELD;
    world.handover_is_stale |= action == SWITCHOVER_THAW;
    return !(side->frozen || action == SWITCHOVER_PREPARE) || !is_unlucky();
}

static bool is_busy(const struct side *side)
{
    return !side->dead && switchover_order(&side->switchover).action != SWITCHOVER_END;
}

static void take_turn(struct side *side, const struct side *other)
{
    if (side->delayed && world.now >= world.store_down_until && !below(20)) {
        move(side->delayed);
        side->delayed = STAGE_NONE;
    }
    struct switchover_order order = switchover_order(&side->switchover);
    if (!is_busy(side) || world.now < max_u64(order.not_before, side->free_at))
        return;
    if (is_unlucky() && !below(4)) {
        side->dead = below(2);
        side->free_at = world.now + below(8) * TIMEOUT;
        return;
    }
    struct switchover_outcome outcome = {
        .other_gone = other->dead || world.now + TIMEOUT < other->free_at,
        .other_yielded = world.has_heartbeat && other->has_yielded,
        .other_serves = world.has_heartbeat && other == &world.standby && other->speaks,
    };
    if (order.action == SWITCHOVER_READ || order.action == SWITCHOVER_MOVE)
        ask_store(side, order, &outcome);
    else if (!act(side, order.action))
        outcome = (struct switchover_outcome){OUTCOME_REFUSED, .cause = "it failed"};
    switchover_advance(&side->switchover, &outcome, world.now);
}

static void run(enum switchover_side side)
{
    world.term = TERM;
    world.active.speaks = true;
    switchover_start(&world.active.switchover, side, TERM, TIMEOUT, 0);
    for (bool asked = false; is_busy(&world.active) || is_busy(&world.standby);) {
        world.now += 250 * MICROSECOND;
        take_turn(&world.active, &world.standby);
        if (!asked && world.stage == STAGE_ASKED) {
            asked = true;
            switchover_start(&world.standby.switchover, SIDE_STANDBY, TERM, TIMEOUT, world.now);
        }
        take_turn(&world.standby, &world.active);
        assert_false(world.standby.speaks && (world.active.speaks || world.handover_is_stale));
        assert_true(world.now < 200 * TIMEOUT);
    }
}

TEST(without_faults_the_roles_change)
{
    world = (struct world){0};
    run(SIDE_ACTIVE);
    assert_true(world.active.switchover.succeeded && world.active.has_yielded);
    assert_true(world.standby.switchover.succeeded && world.standby.speaks);
    assert_int_equal(world.term, TERM + 1);
}

TEST(a_check_changes_nothing)
{
    world = (struct world){0};
    run(SIDE_ACTIVE_CHECKING);
    assert_true(world.active.switchover.succeeded && world.active.speaks);
    assert_false(world.handover_is_stale);
    assert_int_equal(world.stage, STAGE_ABORTED);
}

TEST(under_faults_the_two_never_both_speak_and_neither_stays_frozen)
{
    unsigned switched = 0, thawed = 0, by_heartbeat = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        world = (struct world){
            .random = seed << 32, .fault_every = 4 + seed % 20, .has_heartbeat = seed % 3};
        run(SIDE_ACTIVE);
        const struct side *active = &world.active, *standby = &world.standby;
        assert_true(active->dead || !active->frozen);
        assert_true(standby->dead || !standby->frozen);
        assert_true(!active->switchover.succeeded || standby->speaks);
        assert_true(active->dead || active->switchover.succeeded || *active->switchover.error.text);
        assert_true(world.term == TERM || active->dead || active->has_yielded);
        switched += standby->speaks;
        thawed += world.handover_is_stale;
        by_heartbeat += standby->speaks && world.term == TERM;
    }
    assert_true(switched && thawed && by_heartbeat);
}

static struct archive sealed(unsigned part_count)
{
    struct archive archive = {0};
    struct error error;
    handover_begin(&archive, true);
    for (unsigned part = 0; part < part_count; part++) {
        size_t section = handover_begin_part(&archive, part);
        archive_u8(&archive, part);
        archive_end(&archive, section);
    }
    assert_true(handover_seal(&archive, &error));
    return archive;
}

static void expect_refusal(struct reader octets, const char *cause)
{
    struct handover handover;
    struct error error;
    assert_false(handover_open(&handover, octets, &error));
    assert_non_null(strstr(error.text, cause));
}

TEST(a_handover_opens_only_whole_and_unchanged)
{
    struct archive archive = sealed(HANDOVER_PART_COUNT + 1); /* a later release may add one */
    struct handover handover;
    struct error error;
    assert_true(handover_open(&handover, archive_reader(&archive), &error));
    assert_true(handover.own_addresses);
    assert_int_equal(read_u8(&handover.parts[HANDOVER_LINKS]), HANDOVER_LINKS);

    for (size_t at = 0; at < archive.length; at++) {
        expect_refusal(reader_over(archive.octets, at), "the handover");
        archive.octets[at]++;
        expect_refusal(archive_reader(&archive), at == 4 ? "format 2" : "corrupt");
        archive.octets[at]--;
    }
    archive_free(&archive);

    archive = sealed(HANDOVER_PART_COUNT - 1);
    expect_refusal(archive_reader(&archive), "missing");
    archive_free(&archive);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_faults_the_roles_change),
        cmocka_unit_test(a_check_changes_nothing),
        cmocka_unit_test(under_faults_the_two_never_both_speak_and_neither_stays_frozen),
        cmocka_unit_test(a_handover_opens_only_whole_and_unchanged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
