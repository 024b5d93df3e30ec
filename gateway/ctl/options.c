#include "gateway/ctl/options.h"

#include <getopt.h>

#include "gateway/daemon/control_protocol.h"
#include "gateway/topology/nearest.h"

#define DEFAULT_SOCKET "/run/gsgw/control.sock"

static const struct command {
    const char *name, *argument, *help;
} commands[] = {
#define COMMAND(name, argument, help) {#name, argument, help},
    CONTROL_COMMANDS(COMMAND)
#undef COMMAND
};

enum {
    SOCKET,
    JSON,
    HELP,
    VERSION,
    YES,
    FOLLOW,
    DRY_RUN,
    ABORT,
    FORCE,
    INTERVAL,
    SHARE,
    RATE,
    FLAGS
};

static const struct flag {
    const char *name, *value;
    const char *commands; /* each between spaces; NULL for all */
    const char *sent_as;
    const char *help;
} flags[FLAGS] = {
    [SOCKET] = {"socket", "PATH", NULL, NULL, "The gateway's control socket (" DEFAULT_SOCKET ")"},
    [JSON] = {"json", NULL, NULL, NULL, "Print JSON, errors too"},
    [HELP] = {"help", NULL, NULL, NULL, "This text"},
    [VERSION] = {"version", NULL, NULL, NULL, "The version"},
    [YES] = {"yes", NULL, NULL, NULL, "Do not ask first"},
    [FOLLOW] = {"follow", NULL, " evacuate rebalance ", NULL,
                "Show progress to the end, as on a terminal"},
    [DRY_RUN] = {"dry-run", NULL, " evacuate rebalance import ", "dry_run",
                 "Only say what would happen, or how far it is"},
    [ABORT] = {"abort", NULL, " evacuate rebalance ", "abort", "Stop the one under way"},
    [FORCE] = {"force", NULL, " drain evacuate import ", "force",
               "Even a pool's last member; even doubtful IMSIs, or too many"},
    [INTERVAL] = {"interval", "TIME", " evacuate ", "interval_ms",
                  "Between SGSNs, such as 500ms or 2m (10s)"},
    [SHARE] = {"share", "PERCENT", " rebalance ", "share",
               "Of the subscribers that are not with their hash owner (100)"},
    [RATE] = {"rate", "N", " rebalance ", "rate", "Most moves a second (100)"},
};

static void print_help(void)
{
    puts("Usage: gsgwctl [--socket PATH] [--json] COMMAND [OPTION...]\n");
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++)
        printf("  %-9s %-7s %s\n", command->name, command->argument ? command->argument : "",
               command->help);
    putchar('\n');
    for (const struct flag *flag = flags; flag < flags + FLAGS; flag++) {
        printf("  --%-8s %-7s %s", flag->name, flag->value ? flag->value : "", flag->help);
        if (flag->commands)
            printf("\n%21s(%.*s)", "", (int)strlen(flag->commands) - 2, flag->commands + 1);
        putchar('\n');
    }
    puts(
        "\nExit status: 0, 1 if the gateway refused or was not reached, 2 for a bad command line.");
}

static bool check_words(char **words, int count, struct error *error)
{
    if (!count)
        return error_set(error, "expected a command; --help lists them");
    struct nearest nearest = {.typed = words[0]};
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        nearest_offer(&nearest, command->name);
        if (strcmp(command->name, words[0]) != 0)
            continue;
        if (!command->argument)
            return count == 1 || error_set(error, "%s takes no argument", words[0]);
        return count == 2 || (count == 1 && command->argument[0] == '[') ||
               error_set(error, "expected %s %s", words[0], command->argument);
    }
    if (nearest_is_likely(&nearest))
        return error_set(error, "no command '%s': did you mean '%s'?", words[0], nearest.name);
    return error_set(error, "no command '%s'; --help lists them", words[0]);
}

/* The gateway checks the range. */
static json_t *parse_value(int flag, const char *text)
{
    static const struct {
        int flag;
        const char *unit;
        double factor;
    } units[] = {{INTERVAL, "ms", 1},   {INTERVAL, "s", 1e3},    {INTERVAL, "", 1e3},
                 {INTERVAL, "m", 60e3}, {INTERVAL, "h", 3600e3}, {SHARE, "%", 1},
                 {SHARE, "", 1},        {RATE, "/s", 1},         {RATE, "", 1}};
    char *unit;
    double number = strtod(text, &unit);
    for (size_t i = 0; unit != text && number >= 0 && number < 1e9 && i < COUNT_OF(units); i++) {
        json_int_t whole = (json_int_t)(number * units[i].factor);
        if (units[i].flag == flag && strcmp(units[i].unit, unit) == 0 &&
            (flag == INTERVAL || (double)whole == number))
            return json_integer(whole);
    }
    return NULL;
}

static bool take_flag(struct options *options, int index, const char *value, struct error *error)
{
    const struct flag *flag = &flags[index];
    char spaced[32];
    snprintf(spaced, sizeof spaced, " %s ", options->command);
    if (flag->commands && !strstr(flag->commands, spaced))
        return error_set(error, "%s does not take --%s", options->command, flag->name);
    if (!flag->sent_as)
        return true;
    json_t *parsed = flag->value ? parse_value(index, value) : json_true();
    return json_object_set_new(options->sent, flag->sent_as, parsed) == 0 ||
           error_set(error, "--%s takes %s, not '%s'", flag->name,
                     index == INTERVAL ? "a time such as 500ms, 10s or 2m" : "a whole number",
                     value);
}

/* False after a mistake, which getopt has named. */
static bool collect(int argc, char **argv, const char *given[FLAGS])
{
    struct option known[FLAGS + 1] = {0};
    for (int i = 0; i < FLAGS; i++)
        known[i] = (struct option){flags[i].name, flags[i].value ? required_argument : no_argument,
                                   NULL, i};
    for (int option; (option = getopt_long(argc, argv, "s:hy", known, NULL)) != -1;) {
        if (option == '?')
            return false;
        int flag = option == 's' ? SOCKET : option == 'h' ? HELP : option == 'y' ? YES : option;
        given[flag] = flags[flag].value ? optarg : "";
    }
    return true;
}

bool options_read(int argc, char **argv, struct options *options, struct error *error)
{
    const char *given[FLAGS] = {[SOCKET] = DEFAULT_SOCKET};
    bool understood = collect(argc, argv, given);
    *options = (struct options){
        .socket = given[SOCKET], .json = given[JSON], .yes = given[YES], .follow = given[FOLLOW]};
    if (!understood)
        return error_set(error, "bad option; --help lists them");
    if (given[HELP] || given[VERSION]) {
        given[HELP] ? print_help() : (void)puts("gsgwctl " GSGW_VERSION);
        exit(EXIT_SUCCESS);
    }
    if (!check_words(argv + optind, argc - optind, error))
        return false;
    options->command = argv[optind];
    options->argument = argv[optind + 1];
    options->sent = json_object();
    for (int flag = 0; flag < FLAGS; flag++)
        if (given[flag] && !take_flag(options, flag, given[flag], error))
            return false;
    return true;
}
