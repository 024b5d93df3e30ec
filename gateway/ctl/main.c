/* gsgwctl: asks a running gateway, and prints the answer as a table or as JSON. */
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/ctl/client.h"
#include "gateway/ctl/table.h"
#include "gateway/daemon/control_protocol.h"
#include "gateway/topology/nearest.h"

#define EXIT_USAGE 2
#define DEFAULT_SOCKET "/run/gsgw/control.sock"

static const struct command {
    const char *name, *argument, *help;
} commands[] = {
#define COMMAND(name, argument, help) {#name, argument, help},
    CONTROL_COMMANDS(COMMAND)
#undef COMMAND
};

struct options {
    const char *socket;
    bool json;
};

static void print_help(void)
{
    puts("Usage: gsgwctl [--socket PATH] [--json] COMMAND\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        printf("  %-7s %-5s %s\n", commands[i].name,
               commands[i].argument ? commands[i].argument : "", commands[i].help);
    puts("\n"
         "  -s, --socket PATH  the gateway's control socket (" DEFAULT_SOCKET ")\n"
         "      --json         print JSON, errors too\n"
         "  -h, --help\n"
         "      --version\n"
         "\n"
         "Exit status: 0, 1 if the gateway refused or was not reached, 2 for a bad command line.");
}

static struct options read_options(int argc, char **argv)
{
    static const struct option known[] = {{"socket", required_argument, NULL, 's'},
                                          {"json", no_argument, NULL, 'j'},
                                          {"help", no_argument, NULL, 'h'},
                                          {"version", no_argument, NULL, 'v'},
                                          {0}};
    struct options options = {.socket = DEFAULT_SOCKET};
    for (int option; (option = getopt_long(argc, argv, "s:h", known, NULL)) != -1;) {
        switch (option) {
        case 's':
            options.socket = optarg;
            break;
        case 'j':
            options.json = true;
            break;
        case 'h':
            print_help();
            exit(EXIT_SUCCESS);
        case 'v':
            puts("gsgwctl " GSGW_VERSION);
            exit(EXIT_SUCCESS);
        default:
            fputs("Try gsgwctl --help.\n", stderr);
            exit(EXIT_USAGE);
        }
    }
    return options;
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
        if (command->argument)
            return count == 2 || error_set(error, "expected %s %s", words[0], command->argument);
        return count == 1 || error_set(error, "%s takes no argument", words[0]);
    }
    if (nearest_is_likely(&nearest))
        return error_set(error, "no command '%s': did you mean '%s'?", words[0], nearest.name);
    return error_set(error, "no command '%s'; --help lists them", words[0]);
}

static void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(10));
    putchar('\n');
}

static int fail(const struct options *options, struct error *error, int status)
{
    text_make_safe(error->text);
    fprintf(stderr, "gsgwctl: %s\n", error->text);
    if (options->json) {
        json_t *text = json_string(error->text);
        json_t *object = json_pack("{s:o}", "error", text ? text : json_string("not UTF-8 text"));
        print_json(object);
        json_decref(object);
    }
    return status;
}

int main(int argc, char **argv)
{
    struct options options = read_options(argc, argv);
    struct error error;
    if (!check_words(argv + optind, argc - optind, &error))
        return fail(&options, &error, EXIT_USAGE);
    json_t *result = client_call(options.socket, argv[optind], argv[optind + 1], &error);
    if (!result)
        return fail(&options, &error, EXIT_FAILURE);
    if (options.json)
        print_json(result);
    else
        table_print(result);
    json_decref(result);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    fprintf(stderr, "gsgwctl: cannot print the answer: %s\n", strerror(errno));
    return EXIT_FAILURE;
}
