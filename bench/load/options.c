#include "bench/load/options.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>

#include "bench/load/traffic.h"
#include "gateway/text/command_line.h"

#define SECONDS_MAX 10000000
#define RATE_MAX 1000000000

const char *const transport_words[TRANSPORT_KINDS + 1] = {
    [TRANSPORT_DPDK] = "dpdk", [TRANSPORT_SCTP] = "sctp", [TRANSPORT_TCP] = "tcp"};
const char *const addressing_words[3] = {
    [BY_GLOBAL_TITLE] = "global-title", [BY_POINT_CODE] = "point-code"};
const char *const profile_words[PROFILE_COUNT + 1] = {[PROFILE_REFERENCE] = "reference",
                                                      [PROFILE_BUSY_HOUR] = "busy-hour",
                                                      [PROFILE_ATTACH_STORM] = "attach-storm",
                                                      [PROFILE_PAGING_STORM] = "paging-storm"};

struct flag {
    const char *name, *argument; /* a switch has no argument */
    bool (*read)(const struct flag *flag, char *text, void *field, struct error *error);
    size_t field;
    const char *help;
    uint64_t least, most;
    const char *const *words;
};

static bool read_count(const struct flag *flag, char *text, void *field, struct error *error)
{
    char *end;
    errno = 0;
    uint64_t count = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)text[0]) || *end || errno || count < flag->least ||
        count > flag->most)
        return error_set(error,
                         "--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'",
                         flag->name, flag->least, flag->most, text);
    *(uint64_t *)field = count;
    return true;
}

static bool read_seconds(const struct flag *flag, char *text, void *field, struct error *error)
{
    char *end;
    double span = strtod(text, &end) * SECOND, least = (double)flag->least;
    bool in_range = span >= least && span <= (double)(SECONDS_MAX * SECOND);
    if (end == text || (*end && strcmp(end, "s") != 0) || !in_range)
        return error_set(error, "--%s takes seconds, from %g to %d, not '%s'", flag->name,
                         least / SECOND, SECONDS_MAX, text);
    *(nanos *)field = (nanos)span;
    return true;
}

static bool read_choice(const struct flag *flag, char *text, void *field, struct error *error)
{
    for (unsigned i = 0; flag->words[i]; i++) {
        if (strcmp(text, flag->words[i]) == 0) {
            *(unsigned *)field = i;
            return true;
        }
    }
    return error_set(error, "--%s takes %s, not '%s'", flag->name, flag->argument, text);
}

static bool read_text(const struct flag *flag, char *text, void *field, struct error *error)
{
    *(char **)field = text;
    return *text || error_set(error, "--%s needs a value: %s", flag->name, flag->argument);
}

static bool read_another(const struct flag *flag, char *text, void *field, struct error *error)
{
    struct word_list *list = field;
    if (list->count == OPTIONS_LIST_MAX)
        return error_set(error, "--%s may be given at most %d times", flag->name, OPTIONS_LIST_MAX);
    return read_text(flag, text, &list->words[list->count++], error);
}

#define FIELD(name) .field = offsetof(struct options, name)

/* clang-format off */
static const struct flag flags[] = {
    {"config", "FILE", read_text, FIELD(config), "the gateway's own configuration file"},
    {"profile", "reference|busy-hour|attach-storm|paging-storm", read_choice, FIELD(profile),
     "the load (default reference; with the next three, busy-hour)", .words = profile_words},
    {"play", "NAME,...", read_text, FIELD(play), "emulate only these nodes; the others are real"},
    {"conduct", "[NODE:]CHOICE=VALUE", read_another, FIELD(conduct),
     "a choice of the emulated nodes; may be repeated"},
    {"imsi-file", "FILE", read_text, FIELD(imsi_file), "the test SIMs: a list, or a column of a CSV"},
    {"trust-imsis", NULL, FIELD(trust_imsis), "accept IMSIs that look shortened or rounded"},
    {"scenario", "NAME|scripted|drills|all", read_text, FIELD(scenario),
     "play scripted procedures or drills, not a load"},
    {"list-scenarios", NULL, FIELD(list_scenarios), "print their names, and what each checks"},
    {"pcap", "FILE", read_text, FIELD(pcap), "write a scenario's messages, for Wireshark"},
    {"subscribers", "N", read_count, FIELD(subscribers),
     "how many to attach (default 100000)", 1, POPULATION_MAX},
    {"duration", "SECONDS", read_seconds, FIELD(duration), "how long to measure (default 5)"},
    {"warm-up", "SECONDS", read_seconds, FIELD(warm_up),
     "load that is checked but not measured (default 0)"},
    {"rate", "N", read_count, FIELD(rate),
     "messages a second (default: as fast as answers return)", 1, RATE_MAX},
    {"window", "N", read_count, FIELD(window),
     "procedures in flight (default 2048; with --rate, 65536)", 1, TRAFFIC_WINDOW_MAX},
    {"timeout", "SECONDS", read_seconds, FIELD(timeout),
     "how long to wait for a silent gateway (default 10)", 10 * MILLISECOND},
    {"connect-timeout", "SECONDS", read_seconds, FIELD(connect_timeout),
     "how long to wait for the links to come up (default 10)", 10 * MILLISECOND},
    {"no-attach", NULL, FIELD(no_attach), "skip the attach, toward a peer that keeps no state"},
    {"route", "global-title|point-code", read_choice, FIELD(addressing),
     "how messages are addressed (default global-title)", .words = addressing_words},
    {"transport", "dpdk|sctp|tcp", read_choice, FIELD(transport),
     "which listener to dial, if the file has several", .words = transport_words},
    {"device", "DEVICE", read_another, FIELD(devices),
     "a DPDK device for each port that is not memif, in order"},
    {"eal", "ARGUMENT", read_another, FIELD(eal), "an argument for DPDK's EAL; may be repeated"},
    {"core", "N", read_count, FIELD(core),
     "run on this core, and poll without sleeping", 0, CPU_SETSIZE - 1},
    {"real-peer", NULL, FIELD(real_peer), "allow, with --rate, a peer beyond memif and loopback"},
    {"json", NULL, FIELD(json), "print the result as one JSON object"},
    {"help", NULL, FIELD(help), "print this text"},
    {"version", NULL, FIELD(version), "print the version"},
};
/* clang-format on */

static const struct flag *flag_named(const char *word)
{
    if (strcmp(word, "-h") == 0)
        word = "--help";
    size_t length = strcspn(word, "=");
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (strncmp(word, "--", 2) == 0 && length - 2 == strlen(flags[i].name) &&
            memcmp(word + 2, flags[i].name, length - 2) == 0)
            return &flags[i];
    return NULL;
}

static bool refuse_word(char *word, struct error *error)
{
    if (strncmp(word, "--", 2) != 0)
        return error_set(error, "unknown %s '%s'", word[0] == '-' ? "flag" : "argument", word);
    word[strcspn(word, "=")] = '\0';
    struct nearest nearest = {.typed = word + 2};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        nearest_offer(&nearest, flags[i].name);
    return command_line_refuse_name(&nearest, error);
}

/* Takes one flag and its value off the front of `*words`. */
static bool take_flag(char ***words, char **end, struct options *options, struct error *error)
{
    char *word = *(*words)++, *equals = strchr(word, '=');
    const struct flag *flag = flag_named(word);
    if (!flag)
        return refuse_word(word, error);

    void *field = (char *)options + flag->field;
    if (!flag->argument) {
        *(bool *)field = true;
        return !equals || error_set(error, "--%s takes no value", flag->name);
    }
    if (!equals && *words == end)
        return error_set(error, "--%s needs a value: %s", flag->name, flag->argument);
    return flag->read(flag, equals ? equals + 1 : *(*words)++, field, error);
}

/* The defaults that depend on the profile, and the flags that only some profiles have. */
static bool settle_profile(struct options *options, struct error *error)
{
    bool for_a_lab = options->play || options->imsi_file || options->conduct.count;
    if (options->profile == PROFILE_COUNT)
        options->profile = for_a_lab ? PROFILE_BUSY_HOUR : PROFILE_REFERENCE;
    bool lean = options->profile == PROFILE_REFERENCE;
    options->subscribers_given = options->subscribers != 0;
    if (!options->subscribers)
        options->subscribers = 100000;
    uint64_t open_window = lean ? WINDOW_OPEN_LOOP : WINDOW_OPEN_PROFILE;
    if (!options->window)
        options->window = options->rate ? open_window : WINDOW_CLOSED_LOOP;

    if (lean && for_a_lab)
        return error_set(
            error,
            "the reference load sends fixed messages for every node, with IMSIs of its own; for "
            "--play, --conduct or --imsi-file, choose another --profile");
    if (!lean && (options->no_attach || options->addressing != BY_GLOBAL_TITLE))
        return error_set(error,
                         "--no-attach and --route point-code are only for the reference load");
    return true;
}

bool options_parse(int argc, char **argv, struct options *options, struct error *error)
{
    *options = (struct options){
        .profile = PROFILE_COUNT,
        .duration = 5 * SECOND,
        .timeout = 10 * SECOND,
        .connect_timeout = 10 * SECOND,
        .core = NO_CORE,
        .addressing = BY_GLOBAL_TITLE,
        .transport = TRANSPORT_KINDS,
    };
    for (char **words = argv + 1; words < argv + argc;)
        if (!take_flag(&words, argv + argc, options, error))
            return false;
    if (options->help || options->version || options->list_scenarios)
        return true;

    if (!settle_profile(options, error))
        return false;
    if (!options->config)
        return error_set(error, "--config FILE is required: the gateway's own configuration");
    if (options->pcap && !options->scenario)
        return error_set(error, "--pcap records a --scenario; capture a load on the network");
    if (options->real_peer && !options->rate)
        return error_set(error, "--real-peer needs a --rate that the network is known to bear");
    return true;
}

void options_print_help(FILE *out)
{
    enum {
        HELP_COLUMN = 24
    };
    fputs(
        "Usage: gsgw-load --config FILE [FLAG...]\n\n"
        "Plays every SGSN, VLR and STP of a gateway's configuration, attaches subscribers, sends\n"
        "location updates, pages and detaches, and checks each message that comes through.\n\n",
        out);
    for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
        int width = fprintf(out, "  --%s %s", flag->name, flag->argument ? flag->argument : "");
        if (width + 2 > HELP_COLUMN) { /* the completion knows a column by two spaces */
            fputc('\n', out);
            width = 0;
        }
        fprintf(out, "%*s%s\n", HELP_COLUMN - width, "", flag->help);
    }
    fputs("\nExit status: 0 if every message was right, 1 after a fault or if the gateway failed,\n"
          "2 for a bad flag or file, 130 if interrupted.\n",
          out);
}
