/* A profile's result: what every load reports, and the procedures, the pools' work and the audit.
 */
#include "bench/load/report.h"

#include <inttypes.h>
#include <sys/resource.h>

#include "bench/profile/profile.h"

static const char *const outcome_names[OUTCOME_COUNT] = {
    [OUTCOME_STARTED] = "started",     [OUTCOME_SUCCEEDED] = "succeeded",
    [OUTCOME_FAILED] = "failed",       [OUTCOME_TIMED_OUT] = "timed_out",
    [OUTCOME_ABANDONED] = "abandoned",
};

static struct summary summary_of(const struct profile *profile, char imsi[GSGW_DIGITS_TEXT_SIZE])
{
    const struct rig *rig = &profile->rig;
    bool sound =
        profile->judgement.made && !rig->session->failed && !faults_total(&rig->ledger.faults);
    return (struct summary){
        .messages = crossings_total(&profile->crossed),
        .all_messages = rig->arrivals,
        .attached = profile->attached,
        .latency = &profile->crossed.latency,
        .faults = &rig->ledger.faults,
        .sample_imsi = sound ? gsgw_digits_format(emulation_imsi(rig->emulation, 0), imsi) : NULL,
    };
}

static bool has_run(const uint64_t outcomes[OUTCOME_COUNT])
{
    for (size_t i = 0; i < OUTCOME_COUNT; i++)
        if (outcomes[i])
            return true;
    return false;
}

void profile_report_table(const struct profile *profile, FILE *out)
{
    const struct ledger *ledger = &profile->rig.ledger;
    const struct judgement *judgement = &profile->judgement;
    const struct emulation_counters *counters = &profile->counters;
    char imsi[GSGW_DIGITS_TEXT_SIZE];
    struct summary summary = summary_of(profile, imsi);
    report_summary_table(profile->rig.run, &summary, out);
    fprintf(out,
            "by the gateway: %" PRIu64 " originated, %" PRIu64 " copied, %" PRIu64 " withheld\n",
            ledger->originated, ledger->copies, ledger->withheld);
    if (!profile->rig.whole) {
        fprintf(out, "to or from real equipment, unchecked: %" PRIu64 "\n", ledger->unchecked);
    } else {
        fprintf(out, "calls: %" PRIu64 ", %" PRIu64 " answered\n", counters->calls,
                counters->calls_answered);
    }
    if (judgement->made)
        fprintf(out,
                "audit: %" PRIu32 " of %" PRIu32 " agreed; %" PRIu64 " paged, %" PRIu64
                " reached\n",
                judgement->audit.verdicts[VERDICT_AGREED], profile->rig.mobiles, judgement->paged,
                judgement->reached);

    fprintf(out, "\n%-20s", "procedure");
    for (size_t outcome = 0; outcome < OUTCOME_COUNT; outcome++)
        fprintf(out, " %10s", outcome_names[outcome]);
    for (size_t i = 0; i < EMULATED_PROCEDURES; i++) {
        if (!has_run(counters->outcomes[i]))
            continue;
        fprintf(out, "\n%-20s", emulation_procedure_names[i]);
        for (size_t outcome = 0; outcome < OUTCOME_COUNT; outcome++)
            fprintf(out, " %10" PRIu64, counters->outcomes[i][outcome]);
    }
    fputc('\n', out);
}

static json_t *procedures_of(const struct emulation_counters *counters)
{
    json_t *procedures = json_object();
    for (size_t i = 0; i < EMULATED_PROCEDURES; i++) {
        json_t *outcomes = json_object();
        for (size_t outcome = 0; outcome < OUTCOME_COUNT; outcome++)
            json_object_set_new(outcomes, outcome_names[outcome],
                                report_count(counters->outcomes[i][outcome]));
        json_object_set_new(procedures, emulation_procedure_names[i], outcomes);
    }
    return procedures;
}

static json_t *mix_of(const struct crossings *crossed)
{
    json_t *mix = json_object();
    for (size_t type = 0; type < COUNT_OF(crossed->by_type); type++)
        if (crossed->by_type[type])
            json_object_set_new(mix, gsgw_bssap_type_name(type),
                                report_count(crossed->by_type[type]));
    return mix;
}

static json_t *audit_of(const struct judgement *judgement)
{
    const uint32_t *verdicts = judgement->audit.verdicts;
    if (!judgement->made)
        return json_null();
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "agreed",
                     report_count(verdicts[VERDICT_AGREED]), "disagreed",
                     report_count(verdicts[VERDICT_DISAGREED]), "unsettled",
                     report_count(verdicts[VERDICT_UNSETTLED]), "detached",
                     report_count(verdicts[VERDICT_DETACHED]), "paged",
                     report_count(judgement->paged), "reached", report_count(judgement->reached));
}

bool profile_report_json(const struct profile *profile, FILE *out)
{
    const struct ledger *ledger = &profile->rig.ledger;
    char imsi[GSGW_DIGITS_TEXT_SIZE];
    struct summary summary = summary_of(profile, imsi);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    json_t *own = json_pack(
        "{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "mix", mix_of(&profile->crossed),
        "procedures", procedures_of(&profile->counters), "audit", audit_of(&profile->judgement),
        "calls", report_count(profile->counters.calls), "calls_answered",
        report_count(profile->counters.calls_answered), "originated",
        report_count(ledger->originated), "copied", report_count(ledger->copies), "withheld",
        report_count(ledger->withheld), "unchecked", report_count(ledger->unchecked),
        "peak_resident_bytes", report_count(usage.ru_maxrss * 1024));
    return report_summary_json(profile->rig.run, &summary, own, out);
}
