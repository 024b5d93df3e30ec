/* reload: the difference, a line for each change. */
#include "gateway/ctl/actions.h"
#include "gateway/ctl/client.h"
#include "gateway/text/text.h"

/* What the gateway says is made safe for the terminal. */
static void print_safely(const char *lead, const json_t *string)
{
    char *text = strdup(json_is_string(string) ? json_string_value(string) : "");
    if (text) {
        text_make_safe(text);
        printf("%s%s", lead, text);
    }
    free(text);
}

static void print_change(const json_t *change)
{
    const json_t *before = json_object_get(change, "before");
    const json_t *after = json_object_get(change, "after");
    bool was = json_is_string(before), is = json_is_string(after);
    print_safely(!was ? "+ " : !is ? "- " : "~ ", json_object_get(change, "key"));
    print_safely(": ", was ? before : after);
    if (was && is)
        print_safely(" -> ", after);
    putchar('\n');
}

static void print_report(const json_t *report)
{
    const json_t *changes = json_object_get(report, "changes");
    const json_t *closed = json_object_get(report, "closed_links");
    const json_t *warnings = json_object_get(report, "warnings");
    bool applied = json_is_true(json_object_get(report, "applied"));
    for (size_t i = 0; i < json_array_size(changes); i++)
        print_change(json_array_get(changes, i));
    const char *lead = applied ? "Links closed: " : "Links that would be closed: ";
    for (size_t i = 0; i < json_array_size(closed); i++)
        print_safely(i ? ", " : lead, json_array_get(closed, i));
    if (json_array_size(closed))
        putchar('\n');
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        print_safely("Note: ", json_array_get(warnings, i));
        putchar('\n');
    }
    print_safely(applied ? "Reloaded " : "", json_object_get(report, "file"));
    if (applied)
        printf("; traffic paused for %.1f ms.\n",
               json_number_value(json_object_get(report, "pause_us")) / 1000);
    else
        puts(json_array_size(changes) ? " can be reloaded. This was a dry run."
                                      : " is the configuration in force.");
}

json_t *reload_run(const struct options *options, struct error *error)
{
    json_t *report = client_call(options->socket, options->command, NULL, options->sent, error);
    if (!report || options->json)
        return report;
    print_report(report);
    json_decref(report);
    return json_null();
}
