#include "bench/program/scenarios.h"

#include <jansson.h>

#include "bench/profile/drill.h"
#include "bench/scenario/links.h"
#include "gateway/text/nearest.h"
#include "gateway/text/text.h"

#define ALL "all"
#define SCRIPTED "scripted"
#define DRILLS "drills"
#define SILENCES_MAX 3 /* in a row, after which the gateway is taken to be gone */

#define FOR_EACH_SCENARIO(scenario)                \
    for (struct walk walk = {scenario_scripts, 0}; \
         scenario_next(&walk.text, walk.ordinal, &(scenario)); walk.ordinal++)

struct walk {
    const char *text;
    unsigned ordinal;
};

enum result {
    PASSED,
    FAILED,
    NOT_APPLICABLE,
    RESULTS,
};

static const char *const result_names[RESULTS] = {"passed", "failed", "not-applicable"};

struct series {
    struct run *run;
    struct link_courier links;
    struct courier courier;
    struct cast cast;
    FILE *ladders; /* NULL with --json */
    json_t *list;
    unsigned counts[RESULTS], silences;
};

void scenarios_list(FILE *out)
{
    struct scenario scenario;
    FOR_EACH_SCENARIO (scenario)
        fprintf(out, "%-32s %s\n", scenario.name, scenario.checks);
    for (size_t i = 0; drill_at(i); i++)
        fprintf(out, "%-32s %s\n", drill_at(i)->name, drill_at(i)->summary);
}

static bool is_chosen(const struct scenario *scenario, const char *name)
{
    return strcmp(name, ALL) == 0 || strcmp(name, SCRIPTED) == 0 ||
           strcmp(name, scenario->name) == 0;
}

static bool names_drills(const char *name)
{
    return strcmp(name, ALL) == 0 || strcmp(name, DRILLS) == 0;
}

bool scenarios_include_a_drill(const char *name)
{
    for (size_t i = 0; drill_at(i); i++)
        if (strcmp(name, drill_at(i)->name) == 0)
            return true;
    return names_drills(name);
}

bool scenarios_know(const char *name, FILE *out)
{
    struct scenario scenario, best;
    struct nearest nearest = {.typed = name};
    FOR_EACH_SCENARIO (scenario) {
        if (is_chosen(&scenario, name))
            return true;
        nearest_offer(&nearest, scenario.name);
        if (nearest.name == scenario.name) {
            best = scenario;
            nearest.name = best.name;
        }
    }
    for (size_t i = 0; drill_at(i); i++) {
        if (names_drills(name) || strcmp(name, drill_at(i)->name) == 0)
            return true;
        nearest_offer(&nearest, drill_at(i)->name);
    }
    fprintf(out, "gsgw-load: there is no scenario %s", quoted(name).text);
    if (nearest_is_likely(&nearest))
        fprintf(out, "; did you mean '%s'?", nearest.name);
    fputs("\nThe valid names are:\n  " ALL "\n  " SCRIPTED "\n  " DRILLS "\n", out);
    FOR_EACH_SCENARIO (scenario)
        fprintf(out, "  %s\n", scenario.name);
    for (size_t i = 0; drill_at(i); i++)
        fprintf(out, "  %s\n", drill_at(i)->name);
    return false;
}

static enum result play(struct series *series, const struct scenario *scenario, struct error *why)
{
    const char *lack = cast_choose(&series->cast, series->run->session->access.topology, scenario);
    if (lack) {
        error_set(why, "it needs %s%s", lack, series->cast.played ? ", among those of --play" : "");
        return NOT_APPLICABLE;
    }
    link_courier_begin(&series->links, &series->cast);
    bool passed = scenario_play(scenario, &series->cast, &series->courier, series->ladders, why);
    series->silences = !passed && series->links.timed_out ? series->silences + 1 : 0;
    if (series->silences == SILENCES_MAX)
        session_fail(series->run->session, "the gateway lost a message of %d scenarios in a row",
                     SILENCES_MAX);
    if (!passed) /* what is left of it must not fail the next one too */
        link_courier_falls_silent(&series->links, &(struct error){0});
    return passed ? PASSED : FAILED;
}

static void announce(const struct series *series, const char *name, const char *checks)
{
    if (series->ladders)
        fprintf(series->ladders, "%s\n  %s\n", name, checks);
}

/* It takes `figures`, which may be NULL. */
static void record(struct series *series, const char *name, const char *checks, enum result result,
                   const char *why, json_t *figures)
{
    series->counts[result]++;
    json_array_append_new(series->list,
                          json_pack("{s:s, s:s, s:s, s:s*, s:o*}", "name", name, "result",
                                    result_names[result], "checks", checks, "reason",
                                    result == PASSED ? NULL : why, "figures", figures));
    if (series->ladders)
        fprintf(series->ladders, "  %s%s%s\n\n", result_names[result],
                (const char *[]){"", "\n", ": "}[result], result == PASSED ? "" : why);
    if (result == FAILED && fflush(stdout) == 0)
        fprintf(stderr, "gsgw-load: scenario %s failed\n%s\n", name, why);
}

static void play_and_report(struct series *series, const struct scenario *scenario)
{
    struct error why = {0};
    announce(series, scenario->name, scenario->checks);
    enum result result = play(series, scenario, &why);
    record(series, scenario->name, scenario->checks, result, why.text, NULL);
}

static void drill_and_report(struct series *series, size_t index, bool among_others)
{
    const struct drill_info *drill = drill_at(index);
    struct drill_report report;
    announce(series, drill->name, drill->summary);
    fflush(stdout);
    drill_run(index, series->run, among_others, &report);
    if (series->run->shows_progress)
        fputs("\r\033[K", stderr);
    for (void *at = json_object_iter(report.figures); series->ladders && at;
         at = json_object_iter_next(report.figures, at))
        fprintf(series->ladders, "    %s: %" JSON_INTEGER_FORMAT "\n", json_object_iter_key(at),
                json_integer_value(json_object_iter_value(at)));
    enum result result = report.passed ? PASSED : FAILED;
    record(series, drill->name, drill->summary, report.applicable ? result : NOT_APPLICABLE,
           report.reason, report.figures);
}

static void play_all(struct series *series, struct capture *capture)
{
    struct run *run = series->run;
    struct scenario scenario;
    struct error error;
    series->courier = link_courier_open(&series->links, run, capture);
    FOR_EACH_SCENARIO (scenario)
        if (is_chosen(&scenario, run->options->scenario) && !run->session->failed &&
            !*run->interrupts)
            play_and_report(series, &scenario);
    if (!*run->interrupts && !link_courier_falls_silent(&series->links, &error))
        session_fail(run->session, "%s", error.text);
    link_courier_close(&series->links);
    const char *name = run->options->scenario;
    for (size_t i = 0; drill_at(i) && !run->session->failed && !*run->interrupts; i++)
        if (names_drills(name) || strcmp(name, drill_at(i)->name) == 0)
            drill_and_report(series, i, names_drills(name));
    if (series->ladders)
        fprintf(series->ladders, "%u passed, %u failed, %u not applicable\n",
                series->counts[PASSED], series->counts[FAILED], series->counts[NOT_APPLICABLE]);
}

bool scenarios_run(struct run *run)
{
    const struct options *options = run->options;
    struct series series = {.run = run,
                            .cast.played = options->played,
                            .ladders = options->json ? NULL : stdout,
                            .list = json_array()};
    struct error error;
    struct capture *capture = options->pcap ? capture_open(options->pcap, &error) : NULL;
    if (options->pcap && !capture)
        session_fail(run->session, "%s", error.text);
    else if (run_connect(run))
        play_all(&series, capture);
    run_hang_up(run);
    if (!capture_close(capture, &error))
        session_fail(run->session, "%s", error.text);

    json_t *report = json_pack("{s:o}", "scenarios", series.list);
    if (options->json && (json_dumpf(report, stdout, JSON_INDENT(2)) != 0 || puts("") < 0))
        session_fail(run->session, "cannot write the result");
    json_decref(report);
    return series.counts[FAILED] == 0;
}
