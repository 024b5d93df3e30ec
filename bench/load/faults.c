#include "bench/load/faults.h"

#include <stdio.h>

#define SHOWN_OCTETS_MAX 200

const char *const fault_names[FAULT_COUNT] = {
    [FAULT_LOST] = "lost",       [FAULT_DUPLICATED] = "duplicated", [FAULT_REORDERED] = "reordered",
    [FAULT_ALTERED] = "altered", [FAULT_MISROUTED] = "misrouted",
};

const char *const fault_explanations[FAULT_COUNT] = {
    [FAULT_LOST] = "never arrived",
    [FAULT_DUPLICATED] = "arrived when none was in flight",
    [FAULT_REORDERED] = "arrived after a later message for that IMSI",
    [FAULT_ALTERED] = "arrived with other octets",
    [FAULT_MISROUTED] = "arrived at another destination",
};

static void print_octets(FILE *out, const uint8_t *octets, size_t length)
{
    for (size_t i = 0; i < min_u64(length, SHOWN_OCTETS_MAX); i++)
        fprintf(out, "%s%02x", i % 4 ? "" : " ", octets[i]);
    if (length > SHOWN_OCTETS_MAX)
        fprintf(out, " ... (%zu octets)", length);
}

/* The two lines are aligned, and a caret marks the first octet that differs. */
static void print_comparison(FILE *out, const struct arrival *arrival, const struct form *expected)
{
    const uint8_t *received = arrival->form;
    size_t length = arrival->form_length, common = min_u64(length, expected->length);
    size_t before = received - arrival->octets;
    fputs("\n  M3UA:    ", out);
    print_octets(out, arrival->octets, before);
    fputs(" [Protocol Data]", out);
    print_octets(out, received + length, arrival->length - before - length);
    fputs("\n  expected:", out);
    print_octets(out, expected->octets, expected->length);
    fputs("\n  received:", out);
    print_octets(out, received, length);

    size_t same = 0;
    while (same < common && received[same] == expected->octets[same])
        same++;
    if (same < common)
        fprintf(out, "\n%*s^ octet %zu of Protocol Data",
                (int)(strlen("  received: ") + 2 * same + same / 4), "", same);
}

static void describe(FILE *out, const struct topology *topology, enum fault fault,
                     const struct suspect *suspect, const struct arrival *arrival)
{
    fprintf(out, "%s: ", fault_names[fault]);
    if (suspect) {
        char imsi[GSGW_DIGITS_TEXT_SIZE];
        fprintf(out, "%s for IMSI %s from %s to %s %s",
                gsgw_bssap_type_name(step_info[suspect->step].type),
                gsgw_digits_format(imsi_digits(suspect->imsi), imsi),
                topology->nodes[step_source(suspect->step, suspect->pair)].name,
                topology->nodes[step_target(suspect->step, suspect->pair)].name,
                fault_explanations[fault]);
    } else {
        fputs("DATA that no node sent arrived", out);
    }
    if (!arrival)
        return;

    fprintf(out, ", on link %s", topology->links[arrival->link].name);
    if (suspect && suspect->expected) {
        print_comparison(out, arrival, suspect->expected);
    } else {
        fputs("\n  received:", out);
        print_octets(out, arrival->octets, arrival->length);
    }
}

void faults_add(struct faults *faults, const struct topology *topology, enum fault fault,
                const struct suspect *suspect, const struct arrival *arrival)
{
    faults->counts[fault]++;
    if (faults->first[0])
        return;
    FILE *out = fmemopen(faults->first, sizeof faults->first - 1, "w");
    if (!out)
        return;
    describe(out, topology, fault, suspect, arrival);
    fclose(out);
}

uint64_t faults_total(const struct faults *faults)
{
    uint64_t total = 0;
    for (size_t i = 0; i < FAULT_COUNT; i++)
        total += faults->counts[i];
    return total;
}
