/* Reads a script line by line, and holds what happens against it. */
#include <stdlib.h>
#include <string.h>

#include "bench/scenario/stage.h"

#define EVENT_NAME_WORDS 2 /* who, and what */

struct judge {
    struct stage stage;
    bool skips; /* after "...": events may come before the next expected one */
};

/* "key" is met by that word or by "key=value", and "!key" by their absence. */
static bool has_all(const struct line *actual, const struct line *expected, size_t first)
{
    for (size_t i = first; i < expected->count; i++) {
        bool negated = expected->words[i][0] == '!';
        if ((line_value(actual, expected->words[i] + negated) != NULL) == negated)
            return false;
    }
    return true;
}

static bool is_met(const struct words *event, const struct line *expected)
{
    struct line actual;
    line_split(&actual, event->text, event->length);
    for (size_t i = 0; i < EVENT_NAME_WORDS; i++)
        if (i >= expected->count || i >= actual.count ||
            strcmp(actual.words[i], expected->words[i]) != 0)
            return false;
    return has_all(&actual, expected, EVENT_NAME_WORDS);
}

static void expect_event(struct judge *judge, const char *text, size_t length)
{
    struct stage *stage = &judge->stage;
    struct line expected;
    line_split(&expected, text, length);
    if (expected.count == 1 && strcmp(expected.words[0], "...") == 0) {
        judge->skips = true;
        return;
    }
    while (judge->skips && stage->judged < stage->happened &&
           !is_met(&stage->events[stage->judged], &expected))
        stage->judged++;
    bool is_left = stage->judged < stage->happened;
    if (is_left && is_met(&stage->events[stage->judged], &expected))
        stage->judged++;
    else
        stage_fail(stage, "expected: %.*s\ncame:     %s", (int)length, text,
                   is_left ? stage->events[stage->judged].text : "no such event");
    judge->skips = false;
}

/* Events with semicolons between them, after an optional count such as "4x". */
static void expect_events(struct judge *judge, const char *text, const char *end)
{
    char *rest;
    unsigned long times = strtoul(text, &rest, 10);
    if (rest == text)
        times = 1;
    else
        text = rest + 1;
    while (times--) {
        for (const char *at = text, *stop; at < end; at = stop + 1) {
            at += strspn(at, " ");
            stop = at + strcspn(at, ";\n");
            expect_event(judge, at, stop - at);
        }
    }
}

static void expect_no_more(struct judge *judge)
{
    struct stage *stage = &judge->stage;
    if (!judge->skips && stage->judged < stage->happened)
        stage_fail(stage, "expected: nothing more\ncame:     %s",
                   stage->events[stage->judged].text);
    stage->judged = stage->happened = 0;
    judge->skips = false;
}

static void expect_state(struct stage *stage, const struct line *line, const char *text, int length)
{
    unsigned party = index_of(column_names, line->count > 1 ? line->words[1] : "");
    char state[sizeof stage->events->text];
    struct line actual;
    if (party > COLUMN_MOBILE) {
        stage_fail(stage, "the script asks about a party that holds no record: %.*s", length, text);
        return;
    }
    emulation_describe(stage->emulation, 0, party < PARTS ? party : EMULATION_PARTY_MOBILE, state,
                       sizeof state);
    line_split(&actual, state, strlen(state));
    if (!has_all(&actual, line, 2))
        stage_fail(stage, "expected: %.*s\ncame:     %s", length, text, state);
}

static void perform(struct stage *stage, const struct line *line, const char *text, int length)
{
    bool must_work = strcmp(line->words[0], "cannot") != 0;
    stage->is_quiet = strcmp(line->words[0], "given") == 0;
    if (stage_act(stage, line) != must_work)
        stage_fail(stage, "expected: %.*s\ncame:     the state %s it", length, text,
                   must_work ? "does not allow" : "allows");
    stage_settle(stage);
}

static void read_line(struct judge *judge, const char *text, size_t length)
{
    static const char *const headers[] = {"#", "checks", "needs", "hash", NULL};
    static const char *const steps[] = {"is", "do", "given", "cannot", NULL};
    struct line line;
    line_split(&line, text, length);
    if (line.count == 0 || headers[index_of(headers, line.words[0])])
        return;
    unsigned step = index_of(steps, line.words[0]);
    if (!steps[step]) {
        expect_events(judge, text + strspn(text, " "), text + length);
        return;
    }
    expect_no_more(judge);
    if (judge->stage.failed)
        return;
    ladder_remark(&judge->stage, text, length);
    (step == 0 ? expect_state : perform)(&judge->stage, &line, text, (int)length);
}

bool scenario_play(const struct scenario *scenario, const struct cast *cast,
                   const struct courier *courier, FILE *out, struct error *failure)
{
    struct judge *judge = calloc(1, sizeof *judge);
    if (!judge)
        return error_set(failure, "out of memory");
    struct stage *stage = &judge->stage;
    stage->scenario = scenario;
    stage->cast = cast;
    stage->courier = courier;
    stage->out = out;
    stage->failure = failure;
    stage->failed = !stage_open(stage);
    ladder_heading(stage);
    for (const char *at = scenario->script; at < scenario->end && !stage->failed;) {
        size_t length = strcspn(at, "\n");
        read_line(judge, at, length);
        at += length + 1;
    }
    expect_no_more(judge);
    bool passed = !stage->failed;
    emulation_destroy(stage->emulation);
    free(judge);
    return passed;
}
