#include "gateway/ctl/help.h"

#define HELP_COLUMN 22

static void print_row(const char *dashes, const char *name, const char *value, const char *help)
{
    int width = printf("  %s%s%s%s", dashes, name, value ? " " : "", value ? value : "");
    printf("%*s  %s\n", width < HELP_COLUMN ? HELP_COLUMN - width : 0, "", help);
}

/* With NULL, those that every command takes. */
static void print_flags(const char *heading, const char *command)
{
    for (const struct flag *flag = ctl_flags; flag->name; flag++) {
        if (command ? !flag->commands || !flag_applies(flag, command) : flag->commands != NULL)
            continue;
        if (heading)
            printf("\n%s:\n", heading);
        heading = NULL;
        print_row("--", flag->name, flag->value, flag->help);
    }
}

void help_print_overview(void)
{
    puts("Usage: gsgwctl [--socket PATH] [--json] COMMAND [OPTION...]\n\n"
         "Looks at a running gateway, and acts on it. `gsgwctl COMMAND --help` lists a command's\n"
         "own options.\n\n"
         "Commands:");
    for (const struct command *command = ctl_commands; command->name; command++)
        print_row("", command->name, command->argument, command->help);
    print_flags("Options of every command", NULL);
    puts(
        "\nExit status: 0, 1 if the gateway refused or was not reached, 2 for a bad command line.");
}

void help_print_command(const struct command *command)
{
    printf("Usage: gsgwctl %s%s%s [OPTION...]\n\n%s.\n", command->name,
           command->argument ? " " : "", command->argument ? command->argument : "", command->help);
    print_flags("Options", command->name);
    print_flags("Options of every command", NULL);
}
