#include "gateway/ctl/flags.h"

#include <string.h>

#include "gateway/daemon/control/protocol.h"

struct unit {
    const char *name;
    double factor;
};

/* The gateway checks the range. */
static json_t *read_number(const char *text, const struct unit *units, bool whole_only)
{
    char *rest;
    double number = strtod(text, &rest);
    bool plausible = rest != text && number >= 0 && number < 1e9;
    for (const struct unit *unit = units; plausible && unit->name; unit++) {
        json_int_t whole = (json_int_t)(number * unit->factor);
        if (strcmp(unit->name, rest) == 0 && (!whole_only || (double)whole == number))
            return json_integer(whole);
    }
    return NULL;
}

static json_t *read_milliseconds(const char *text)
{
    static const struct unit units[] = {{"ms", 1},     {"s", 1e3},    {"", 1e3}, {"m", 60e3},
                                        {"min", 60e3}, {"h", 3600e3}, {0}};
    return read_number(text, units, false);
}

static json_t *read_percent(const char *text)
{
    return read_number(text, (const struct unit[]){{"%", 1}, {"", 1}, {0}}, true);
}

static json_t *read_count(const char *text)
{
    return read_number(text, (const struct unit[]){{"/s", 1}, {"", 1}, {0}}, true);
}

/* A path need not be UTF-8. A request that holds such text is refused when it is written. */
static json_t *read_text(const char *text)
{
    return *text ? json_string_nocheck(text) : NULL;
}

static const struct value_kind milliseconds = {read_milliseconds,
                                               "a time such as 500ms, 10s or 2m"};
static const struct value_kind percent = {read_percent, "a whole number"};
static const struct value_kind count = {read_count, "a whole number"};
static const struct value_kind text = {read_text, "some text"};

const struct command ctl_commands[] = {
#define COMMAND(name, argument, audit, help) {#name, argument, help},
    CONTROL_COMMANDS(COMMAND)
#undef COMMAND
        {0}};

#define SWITCH NULL, NULL

/* Completion offers names for the values NODE, LINK and POOL, and paths for FILE and PATH. */
/* clang-format off */
const struct flag ctl_flags[] = {
    {"socket", NULL, NULL, "The gateway's control socket (" DEFAULT_SOCKET ")", "PATH", &text},
    {"json", NULL, NULL, "Print JSON, errors too", SWITCH},
    {"yes", NULL, NULL, "Do not ask first", SWITCH},
    {"help", NULL, NULL, "This text; after a command, that command's", SWITCH},
    {"version", NULL, NULL, "The version", SWITCH},
    {"follow", " evacuate rebalance ", NULL, "Show progress to the end, as on a terminal", SWITCH},
    {"dry-run", " evacuate rebalance ", "dry_run", "Only say what would happen, or how far it is",
     SWITCH},
    {"dry-run", " reload ", "dry_run", "Only check the file, and show what would change", SWITCH},
    {"dry-run", " import ", "dry_run", "Only check the file", SWITCH},
    {"abort", " evacuate rebalance ", "abort", "Stop the one under way", SWITCH},
    {"force", " drain evacuate ", "force", "Even a pool's last member in service", SWITCH},
    {"force", " promote ", "force", "Even if the other is active, whose associations drop", SWITCH},
    {"force", " import ", "force", "Even doubtful IMSIs, or too many", SWITCH},
    {"force", " switchover ", "force", "Even if associations would drop", SWITCH},
    {"check", " switchover ", "dry_run", "Only ask whether the standby could take over", SWITCH},
    {"interval", " evacuate ", "interval_ms", "Between SGSNs, such as 500ms or 2m (10s)",
     "TIME", &milliseconds},
    {"share", " rebalance ", "share", "Of the subscribers that are not with their hash owner (100)",
     "PERCENT", &percent},
    {"rate", " rebalance ", "rate", "Most moves a second (100)", "N", &count},
    {"from", " route ", "from", "The node that sends it", "NODE", &text},
    {"to", " route ", "to", "The node, pool, number or point code that it is addressed to",
     "NODE", &text},
    {"type", " route ", "type", "Its type (paging-request or location-update-request)",
     "TYPE", &text},
    {"imsi", " route ", "imsi", "The subscriber that it is about", "IMSI", &text},
    {"imsi", " trace ", "imsi", "This subscriber's messages", "IMSI", &text},
    {"node", " trace ", "node", "Those of this node, pool or link set, with M3UA management",
     "NODE", &text},
    {"pcap", " trace ", NULL, "Write a capture instead of lines; - is standard output",
     "FILE", &text},
    {"for", " trace ", "for_ms", "End after this long, such as 30s (until Ctrl-C)",
     "TIME", &milliseconds},
    {0},
};
/* clang-format on */

_Static_assert(COUNT_OF(ctl_flags) <= FLAGS_MAX, "raise FLAGS_MAX");

bool flag_applies(const struct flag *flag, const char *command)
{
    char spaced[32];
    snprintf(spaced, sizeof spaced, " %s ", command);
    return !flag->commands || strstr(flag->commands, spaced);
}
