#include "bench/load/report.h"

#include <inttypes.h>
#include <jansson.h>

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

static double messages_per_second(const struct measurement *measured)
{
    return ratio(tally_messages(&measured->tally), measured->elapsed) * SECOND;
}

static double latency_us(const struct measurement *measured, unsigned per_mille)
{
    return ratio(histogram_quantile(&measured->tally.latency, per_mille), MICROSECOND);
}

/* NULL unless the run left it associated: a procedure that was cut short may have detached it. */
static const char *sample_imsi(const struct traffic *traffic, char text[GSGW_DIGITS_TEXT_SIZE])
{
    if (!traffic->last_accepted || faults_total(&traffic->faults))
        return NULL;
    return gsgw_digits_format(imsi_digits(traffic->last_accepted), text);
}

void report_table(const struct run *run, FILE *out)
{
    const struct traffic *traffic = &run->session->traffic;
    const struct measurement *measured = &run->measured;
    if (!run->options->no_attach)
        fprintf(out, "attached: %" PRIu32 " subscribers in %.2f s\n", traffic->attached,
                ratio(run->attach_time, SECOND));
    fprintf(out, "messages: %" PRIu64 " in %.2f s\n", tally_messages(&measured->tally),
            ratio(measured->elapsed, SECOND));
    fprintf(out, "messages a second: %.0f\n", messages_per_second(measured));
    if (measured->behind >= LAG_WORTH_A_LINE)
        fprintf(out, "behind schedule: %.2f s, so --rate was not kept\n",
                ratio(measured->behind, SECOND));

    fputs("latency:", out);
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        fprintf(out, "%s %s %.0f us", i ? "," : "", quantiles[i].label,
                latency_us(measured, quantiles[i].per_mille));
    fprintf(out, "\ngenerator busy: %.0f%%\n", 100 * ratio(measured->busy, measured->elapsed));
    for (size_t fault = 0; fault < FAULT_COUNT; fault++)
        fprintf(out, "%s: %" PRIu64 "\n", fault_names[fault], traffic->faults.counts[fault]);

    char imsi[GSGW_DIGITS_TEXT_SIZE];
    if (sample_imsi(traffic, imsi))
        fprintf(out, "left associated: IMSI %s\n", imsi);
}

/* Names come from the file and the system's messages from anywhere, and JSON must be UTF-8. */
static json_t *text_or_null(const char *text)
{
    json_t *string = text && *text ? json_string(text) : json_null();
    return string ? string : json_string("(see the standard error stream)");
}

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

bool report_json(const struct run *run, FILE *out)
{
    const struct session *session = run->session;
    const struct traffic *traffic = &session->traffic;
    const struct measurement *measured = &run->measured;
    json_t *result = json_object(), *latency = json_object(), *mix = json_object();
    int failed = 0;
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        failed |= json_object_set_new(latency, quantiles[i].key,
                                      json_real(latency_us(measured, quantiles[i].per_mille)));
    for (size_t step = 0; step < LOAD_STEPS; step++)
        failed |=
            json_object_set_new(mix, step_info[step].name, count(measured->tally.by_step[step]));

    char imsi[GSGW_DIGITS_TEXT_SIZE];
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        {"messages", count(tally_messages(&measured->tally))},
        {"messages_per_second", json_real(messages_per_second(measured))},
        {"latency_us", latency},
        {"mix", mix},
        {"seconds", json_real(ratio(measured->elapsed, SECOND))},
        {"started_at_ns", count(measured->started_at)},
        {"generator_busy", json_real(ratio(measured->busy, measured->elapsed))},
        {"behind_seconds", json_real(ratio(measured->behind, SECOND))},
        {"window", count(run->options->window)},
        {"attached", count(traffic->attached)},
        {"attach_seconds", json_real(ratio(run->attach_time, SECOND))},
        {"all_messages", count(traffic->arrivals)},
        {"sample_imsi", text_or_null(sample_imsi(traffic, imsi))},
        {"interrupted", json_boolean(*run->interrupts)},
        {"error", text_or_null(session->failure.text)},
        {"first_fault", text_or_null(traffic->faults.first)},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        failed |= json_object_set_new(result, fields[i].key, fields[i].value);
    for (size_t fault = 0; fault < FAULT_COUNT; fault++)
        failed |=
            json_object_set_new(result, fault_names[fault], count(traffic->faults.counts[fault]));

    if (!failed && json_dumpf(result, out, JSON_REAL_PRECISION(9)) == 0)
        fputc('\n', out);
    json_decref(result);
    return !failed;
}
