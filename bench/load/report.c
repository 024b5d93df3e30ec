#include "bench/load/report.h"

#include <inttypes.h>

#define LAG_WORTH_A_LINE (100 * MILLISECOND)

static const struct {
    const char *key, *label;
    unsigned per_mille;
} quantiles[] = {
    {"p50", "p50", 500}, {"p99", "p99", 990}, {"p999", "p99.9", 999}, {"max", "max", 1000}};

static double ratio(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

static double messages_per_second(const struct run *run, const struct summary *summary)
{
    return ratio(summary->messages, run->measured.elapsed) * SECOND;
}

static double latency_us(const struct summary *summary, unsigned per_mille)
{
    return ratio(histogram_quantile(summary->latency, per_mille), MICROSECOND);
}

/* NULL unless the run left it associated: a procedure that was cut short may have detached it. */
static const char *sample_imsi(const struct traffic *traffic, char text[GSGW_DIGITS_TEXT_SIZE])
{
    if (!traffic->last_accepted || faults_total(&traffic->faults))
        return NULL;
    return gsgw_digits_format(imsi_digits(traffic->last_accepted), text);
}

void report_summary_table(const struct run *run, const struct summary *summary, FILE *out)
{
    const struct measurement *measured = &run->measured;
    if (!run->options->no_attach)
        fprintf(out, "attached: %" PRIu32 " subscribers in %.2f s\n", summary->attached,
                ratio(run->attach_time, SECOND));
    fprintf(out, "messages: %" PRIu64 " in %.2f s\n", summary->messages,
            ratio(measured->elapsed, SECOND));
    fprintf(out, "messages a second: %.0f\n", messages_per_second(run, summary));
    if (measured->behind >= LAG_WORTH_A_LINE)
        fprintf(out, "behind schedule: %.2f s, so --rate was not kept\n",
                ratio(measured->behind, SECOND));

    fputs("latency:", out);
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        fprintf(out, "%s %s %.0f us", i ? "," : "", quantiles[i].label,
                latency_us(summary, quantiles[i].per_mille));
    fprintf(out, "\ngenerator busy: %.0f%%\n", 100 * ratio(measured->busy, measured->elapsed));
    for (size_t fault = 0; fault < FAULT_COUNT; fault++)
        fprintf(out, "%s: %" PRIu64 "\n", fault_names[fault], summary->faults->counts[fault]);

    if (summary->sample_imsi)
        fprintf(out, "left associated: IMSI %s\n", summary->sample_imsi);
}

/* Names come from the file and the system's messages from anywhere, and JSON must be UTF-8. */
static json_t *text_or_null(const char *text)
{
    json_t *string = text && *text ? json_string(text) : json_null();
    return string ? string : json_string("(see the standard error stream)");
}

bool report_summary_json(const struct run *run, const struct summary *summary, json_t *result,
                         FILE *out)
{
    const struct session *session = run->session;
    const struct measurement *measured = &run->measured;
    json_t *latency = json_object();
    int failed = 0;
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        failed |= json_object_set_new(latency, quantiles[i].key,
                                      json_real(latency_us(summary, quantiles[i].per_mille)));

    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        {"messages", report_count(summary->messages)},
        {"messages_per_second", json_real(messages_per_second(run, summary))},
        {"latency_us", latency},
        {"profile", json_string(profile_words[run->options->profile])},
        {"seconds", json_real(ratio(measured->elapsed, SECOND))},
        {"started_at_ns", report_count(measured->started_at)},
        {"generator_busy", json_real(ratio(measured->busy, measured->elapsed))},
        {"behind_seconds", json_real(ratio(measured->behind, SECOND))},
        {"window", report_count(run->options->window)},
        {"attached", report_count(summary->attached)},
        {"attach_seconds", json_real(ratio(run->attach_time, SECOND))},
        {"all_messages", report_count(summary->all_messages)},
        {"sample_imsi", text_or_null(summary->sample_imsi)},
        {"interrupted", json_boolean(*run->interrupts)},
        {"error", text_or_null(session->failure.text)},
        {"first_fault", text_or_null(summary->faults->first)},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        failed |= json_object_set_new(result, fields[i].key, fields[i].value);
    for (size_t fault = 0; fault < FAULT_COUNT; fault++)
        failed |= json_object_set_new(result, fault_names[fault],
                                      report_count(summary->faults->counts[fault]));

    if (!failed && json_dumpf(result, out, JSON_REAL_PRECISION(9)) == 0)
        fputc('\n', out);
    json_decref(result);
    return !failed;
}

static struct summary summary_of(const struct run *run, char imsi[GSGW_DIGITS_TEXT_SIZE])
{
    const struct traffic *traffic = &run->session->traffic;
    const struct tally *tally = &run->measured.tally;
    return (struct summary){tally_messages(tally), traffic->arrivals, traffic->attached,
                            &tally->latency,       &traffic->faults,  sample_imsi(traffic, imsi)};
}

void report_table(const struct run *run, FILE *out)
{
    char imsi[GSGW_DIGITS_TEXT_SIZE];
    struct summary summary = summary_of(run, imsi);
    report_summary_table(run, &summary, out);

    /* Each is counted by its first message, and then by all of them. */
    const uint64_t *steps = run->measured.tally.by_step;
    const struct {
        const char *name;
        uint64_t started, messages;
    } procedures[] = {
        {"location_update", steps[STEP_UPDATE] + steps[STEP_ATTACH],
         steps[STEP_UPDATE] + steps[STEP_ATTACH] + steps[STEP_ACCEPT]},
        {"paging", steps[STEP_PAGE], steps[STEP_PAGE]},
        {"imsi_detach", steps[STEP_DETACH], steps[STEP_DETACH] + steps[STEP_DETACH_ACK]},
    };
    fprintf(out, "\n%-20s %10s %10s\n", "procedure", "started", "messages");
    for (size_t i = 0; i < COUNT_OF(procedures); i++)
        fprintf(out, "%-20s %10" PRIu64 " %10" PRIu64 "\n", procedures[i].name,
                procedures[i].started, procedures[i].messages);
}

bool report_json(const struct run *run, FILE *out)
{
    char imsi[GSGW_DIGITS_TEXT_SIZE];
    struct summary summary = summary_of(run, imsi);
    json_t *mix = json_object();
    for (size_t step = 0; step < LOAD_STEPS; step++)
        json_object_set_new(mix, step_info[step].name,
                            report_count(run->measured.tally.by_step[step]));
    return report_summary_json(run, &summary, json_pack("{s:o}", "mix", mix), out);
}
