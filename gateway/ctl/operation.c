/* evacuate and rebalance disturb subscribers, so they say first how many and how fast, and ask. */
#include "gateway/ctl/actions.h"

#include <strings.h>
#include <unistd.h>

#include "gateway/ctl/client.h"

#define PROGRESS_EVERY_US 500000

static json_int_t number(const json_t *report, const char *field)
{
    return json_integer_value(json_object_get(report, field));
}

static bool is_in_state(const json_t *report, const char *state)
{
    const char *actual = json_string_value(json_object_get(report, "state"));
    return actual && strcmp(actual, state) == 0;
}

static bool is_evacuation(const json_t *report)
{
    return json_object_get(report, "sgsns");
}

static void say_plan(const json_t *plan)
{
    if (!is_evacuation(plan)) {
        fprintf(stderr,
                "%lld subscribers would return to their hash owner, each at its next location "
                "update and at most %lld a second.\nEach move costs an update at the HLR.\n",
                number(plan, "remaining"), number(plan, "rate"));
        return;
    }
    fprintf(stderr,
            "%lld subscribers would leave this VLR. It is drained, and the pool is reset toward "
            "%lld SGSNs, one every %g s.\nAll %lld subscribers of the pool at those SGSNs then "
            "update again, at their next routing area update.\n%s\n",
            number(plan, "remaining"), number(plan, "sgsns"),
            json_number_value(json_object_get(plan, "interval_seconds")),
            number(plan, "pool_associations"),
            json_is_true(json_object_get(plan, "spreads"))
                ? "The reset is spread, so until then they are paged only over A or Iu."
                : "No VLR is reset, and they can be paged meanwhile.");
}

static bool is_agreed(struct error *error)
{
    char answer[16] = "";
    fputs("Go on? [y/N] ", stderr);
    if (!fgets(answer, sizeof answer, stdin) || !isatty(STDIN_FILENO))
        fputc('\n', stderr);
    answer[strcspn(answer, " \r\n")] = 0;
    return strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0 ||
           error_set(error, "nothing was done; answer y, or give --yes");
}

static json_t *look(const struct options *options, struct error *error)
{
    json_t *sent = json_copy(options->sent);
    json_object_set_new(sent, "dry_run", json_true());
    json_t *report = client_call(options->socket, options->command, options->argument, sent, error);
    json_decref(sent);
    return report;
}

static json_t *follow(const struct options *options, json_t *report, struct error *error)
{
    fprintf(stderr, "It goes on if gsgwctl is closed; `%s --abort` stops it.\n", options->command);
    bool on_terminal = isatty(STDERR_FILENO);
    char line[128], last[sizeof line] = "";
    while (report && !is_in_state(report, "idle") && !is_in_state(report, "done")) {
        int used = snprintf(line, sizeof line, "%lld remaining", number(report, "remaining"));
        if (is_evacuation(report))
            snprintf(line + used, sizeof line - used, ", %lld of %lld SGSNs reset",
                     number(report, "sgsns_done"), number(report, "sgsns"));
        if (strcmp(line, last) != 0)
            fprintf(stderr, on_terminal ? "\r%s\033[K" : "%s\n", line);
        memcpy(last, line, sizeof line);
        usleep(PROGRESS_EVERY_US);
        json_decref(report);
        report = look(options, error);
    }
    fputs(on_terminal ? "\r\033[K" : "", stderr);
    return report;
}

json_t *operation_run(const struct options *options, struct error *error)
{
    if (options_has(options, "abort"))
        return client_call(options->socket, options->command, options->argument, options->sent,
                           error);
    json_t *report = look(options, error);
    if (!report)
        return NULL;
    bool begun =
        !is_in_state(report, "idle") && !json_is_true(json_object_get(report, "automatic"));
    if (begun)
        fputs("It has already begun. To begin anew, --abort it first.\n", stderr);
    else
        say_plan(report);
    if (options_has(options, "dry_run"))
        return report;
    if (!begun) {
        json_decref(report);
        if (!options->yes && !is_agreed(error))
            return NULL;
        report =
            client_call(options->socket, options->command, options->argument, options->sent, error);
    }
    bool watched = options->follow || (!options->json && isatty(STDOUT_FILENO));
    return report && watched ? follow(options, report, error) : report;
}
