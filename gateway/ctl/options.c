#include "gateway/ctl/options.h"

#include <string.h>

#include "gateway/ctl/help.h"
#include "gateway/text/command_line.h"
#include "gateway/text/nearest.h"

#define FIRST_CODE 256 /* getopt's code for a row of ctl_flags, clear of the letters */

/* What was typed for each option, by its first row; "" for a switch. */
struct typed {
    const char *values[FLAGS_MAX];
};

static size_t first_row(const char *name)
{
    size_t row = 0;
    while (ctl_flags[row].name && strcmp(ctl_flags[row].name, name) != 0)
        row++;
    return row;
}

static const char *typed_for(const struct typed *typed, const char *name)
{
    return typed->values[first_row(name)];
}

static size_t row_of_code(int code)
{
    if (code >= FIRST_CODE)
        return code - FIRST_CODE;
    return first_row(code == 's' ? "socket" : code == 'y' ? "yes" : "help");
}

/* Reads on after a mistake, so that a later --json still shapes the complaint. */
static bool collect(int argc, char **argv, struct typed *typed, struct error *error)
{
    struct option known[FLAGS_MAX] = {0}, *next = known;
    for (size_t row = 0; ctl_flags[row].name; row++)
        if (first_row(ctl_flags[row].name) == row)
            *next++ = (struct option){ctl_flags[row].name, ctl_flags[row].value != NULL, NULL,
                                      FIRST_CODE + (int)row};
    bool understood = true;
    for (int code; (code = getopt_long(argc, argv, ":s:hy", known, NULL)) != -1;) {
        if (code == '?' || code == ':') {
            understood = understood && command_line_refuse(code, argv, known, error);
            continue;
        }
        size_t row = row_of_code(code);
        typed->values[row] = ctl_flags[row].value ? optarg : "";
    }
    return understood;
}

static const struct command *find_command(const char *name, struct error *error)
{
    struct nearest nearest = {.typed = name};
    for (const struct command *command = ctl_commands; command->name; command++) {
        if (strcmp(command->name, name) == 0)
            return command;
        nearest_offer(&nearest, command->name);
    }
    if (nearest_is_likely(&nearest))
        error_set(error, "no command '%s': did you mean '%s'?", name, nearest.name);
    else
        error_set(error, "no command '%s'; --help lists them", name);
    return NULL;
}

/* Exits unless the command is unknown. */
static bool print_help(const char *name, struct error *error)
{
    const struct command *command = name ? find_command(name, error) : NULL;
    if (name && !command)
        return false;
    command ? help_print_command(command) : help_print_overview();
    exit(EXIT_SUCCESS);
}

static bool check_words(char **words, int count, struct error *error)
{
    if (!count)
        return error_set(error, "expected a command; --help lists them");
    const struct command *command = find_command(words[0], error);
    if (!command)
        return false;
    if (!command->argument)
        return count == 1 ||
               error_set(error, "%s takes no argument; `gsgwctl %s --help` lists its options",
                         words[0], words[0]);
    return count == 2 || (count == 1 && command->argument[0] == '[') ||
           error_set(error, "expected %s %s", words[0], command->argument);
}

static bool take_flag(struct options *options, const char *name, const char *text,
                      struct error *error)
{
    const struct flag *flag = ctl_flags;
    while (flag->name && (strcmp(flag->name, name) != 0 || !flag_applies(flag, options->command)))
        flag++;
    if (!flag->name)
        return error_set(error, "%s does not take --%s; `gsgwctl %s --help` lists what it does",
                         options->command, name, options->command);
    json_t *value = flag->kind ? flag->kind->read(text) : json_true();
    if (flag->kind && !value)
        return error_set(error, "--%s takes %s, not '%s'", name, flag->kind->expected, text);
    if (flag->sent_as)
        json_object_set(options->sent, flag->sent_as, value);
    return json_object_set_new(options->given, name, value) == 0 ||
           error_set(error, "out of memory");
}

bool options_read(int argc, char **argv, struct options *options, struct error *error)
{
    struct typed typed = {0};
    bool understood = collect(argc, argv, &typed, error);
    const char *socket = typed_for(&typed, "socket");
    *options = (struct options){.socket = socket ? socket : DEFAULT_SOCKET,
                                .json = typed_for(&typed, "json"),
                                .yes = typed_for(&typed, "yes"),
                                .follow = typed_for(&typed, "follow")};
    if (!understood)
        return false;
    if (typed_for(&typed, "help"))
        return print_help(argv[optind], error);
    if (argv[optind] && strcmp(argv[optind], "help") == 0)
        return print_help(argv[optind + 1], error);
    if (typed_for(&typed, "version")) {
        puts("gsgwctl " GSGW_VERSION);
        exit(EXIT_SUCCESS);
    }
    if (!check_words(argv + optind, argc - optind, error))
        return false;
    options->command = argv[optind];
    options->argument = argv[optind + 1];
    options->sent = json_object();
    options->given = json_object();
    for (size_t row = 0; ctl_flags[row].name; row++)
        if (typed.values[row] && !take_flag(options, ctl_flags[row].name, typed.values[row], error))
            return false;
    return true;
}

void options_release(struct options *options)
{
    json_decref(options->sent);
    json_decref(options->given);
}
