/* Every scenario with no gateway in the path, and the player's judgement of what goes wrong. */
#include <gsgw/draft.h>
#include <string.h>

#include "bench/scenario/play.h"
#include "tests/unit/unit.h"

struct wire {
    struct cast cast;
    struct letter letter;
    unsigned copies_due;
    enum {
        SOUND,
        LOSES,
        DUPLICATES,
        ALTERS,
        MISROUTES,
    } fault;
    bool carried[2][256]; /* in TS 29.018, and in the draft */
};

static bool post(void *context, const struct letter *letter, struct error *error)
{
    (void)error;
    struct wire *wire = context;
    wire->letter = *letter;
    wire->letter.node = "a node";
    wire->letter.peer = wire->cast.actors[letter->part].number;
    for (enum part part = 0; part < PARTS; part++)
        if (wire->cast.actors[part].number == letter->peer)
            wire->letter.part = wire->fault == MISROUTES ? PARTS : part;
    wire->letter.octets[letter->length - 1] ^= wire->fault == ALTERS;
    wire->copies_due += wire->fault == DUPLICATES ? 2 : wire->fault != LOSES;
    wire->carried[wire->cast.actors[letter->part].speaks_draft][letter->octets[0]] = true;
    return true;
}

static bool collect(void *context, bool waits, struct letter *letter, struct error *error)
{
    (void)waits;
    struct wire *wire = context;
    if (wire->copies_due == 0)
        return error_set(error, "silence");
    wire->copies_due--;
    *letter = wire->letter;
    return true;
}

static bool play(struct wire *wire, const struct scenario *scenario, struct error *failure)
{
    static const char *const numbers[PARTS] = {"999201", "999202", "999101", "999102"};
    for (enum part part = 0; part < PARTS; part++) {
        struct actor *actor = &wire->cast.actors[part];
        *actor = (struct actor){.node = part, .name = numbers[part]};
        actor->speaks_draft = scenario->needs & NEEDS_DRAFT_VLR;
        gsgw_digits_parse(numbers[part], &actor->number);
        actor->known_as = actor->number;
    }
    if (!(scenario->needs & NEEDS_SECOND_VLR))
        wire->cast.actors[PART_VLR2] = (struct actor){.node = NO_NODE};
    return scenario_play(scenario, &wire->cast, &(struct courier){wire, post, collect}, NULL,
                         failure);
}

TEST(every_scenario_passes_and_all_message_types_are_sent)
{
    struct wire wire = {0};
    struct scenario scenario;
    struct error failure;
    unsigned failed = 0, ordinal = 0;
    for (const char *text = scenario_scripts; scenario_next(&text, ordinal++, &scenario);) {
        bool needs_gateway =
            !(scenario.needs & NEEDS_DRAFT_SGSN) != !(scenario.needs & NEEDS_DRAFT_VLR);
        if (needs_gateway || play(&wire, &scenario, &failure))
            continue;
        print_error("%s\n%s\n", scenario.name, failure.text);
        failed++;
    }
    assert_int_equal(failed, 0);
    for (unsigned type = 0; type < 256; type++) {
        assert_true(wire.carried[0][type] || !gsgw_bssap_directions(type));
        assert_true(wire.carried[1][type] || !gsgw_draft_directions(type));
    }
}

TEST(every_value_of_every_choice_has_a_scenario)
{
    for (const struct emulation_choice *choice = emulation_choices; choice->name; choice++) {
        assert_ptr_equal(emulation_choice_named(choice->name), choice);
        for (const char *const *word = choice->words; *word; word++) {
            char last[64], amid[64];
            snprintf(last, sizeof last, " %s=%s\n", choice->name, *word);
            snprintf(amid, sizeof amid, " %s=%s ", choice->name, *word);
            if (!strstr(scenario_scripts, last) && !strstr(scenario_scripts, amid))
                fail_msg("no scenario sets%s", amid);
        }
    }
    assert_null(emulation_choice_named("colour"));
}

static void expect_failure(struct wire wire, const char *script, const char *reason)
{
    struct scenario scenario;
    struct error failure;
    assert_true(scenario_next(&script, 0, &scenario));
    assert_false(play(&wire, &scenario, &failure));
    if (!strstr(failure.text, reason))
        fail_msg("'%s' lacks '%s'", failure.text, reason);
}

TEST(a_fault_on_the_way_fails_even_an_unwatched_step)
{
    const char *script = "\nscenario s\ngiven attach\n";
    expect_failure((struct wire){.fault = LOSES}, script, "came:     silence");
    expect_failure((struct wire){.fault = DUPLICATES}, script, "expected: no more on Gs");
    expect_failure((struct wire){.fault = ALTERS}, script, "expected: LOCATION-UPDATE-REQUEST at");
    expect_failure((struct wire){.fault = MISROUTES}, script, "came:     LOCATION-UPDATE-REQUEST");
}

TEST(an_unmet_expectation_is_shown_beside_what_came)
{
    static const char *const cases[][2] = {
        {"do attach\n ms>sgsn ATTACH-REQUEST type=gprs; ...",
         "expected: ms>sgsn ATTACH-REQUEST type=gprs\ncame:     ms>sgsn ATTACH-REQUEST type=comb"},
        {"do attach\n ms>sgsn ATTACH-REQUEST !type; ...", "expected: ms>sgsn ATTACH-REQUEST !type"},
        {"do attach\n ms>sgsn ATTACH-REQUEST", "nothing more\ncame:     sgsn>vlr LOCATION-UPDATE"},
        {"do attach\n ...; sgsn>vlr ALERT-ACK", "came:     no such event"},
        {"do attach\n 2x ms>sgsn ATTACH-REQUEST\n ...", "came:     sgsn>vlr"},
        {"given attach\nis vlr gs=null", "came:     gs=associated"},
        {"cannot attach", "the state allows it"},
        {"do alert", "the state does not allow it"},
        {"do conduct sgsn at-vlr-reset=forget", "sgsn has no setting at-vlr-reset=forget"},
        {"do conduct vlr at-vlr-reset=end", "vlr has no setting at-vlr-reset=end"},
        {"do dance", "unknown action 'dance'"},
        {"do move nowhere", "unknown word 'nowhere'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char script[256];
        snprintf(script, sizeof script, "\nscenario s\n%s\n", cases[i][0]);
        expect_failure((struct wire){0}, script, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_scenario_passes_and_all_message_types_are_sent),
        cmocka_unit_test(every_value_of_every_choice_has_a_scenario),
        cmocka_unit_test(a_fault_on_the_way_fails_even_an_unwatched_step),
        cmocka_unit_test(an_unmet_expectation_is_shown_beside_what_came),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
