/* history and route: one request each, laid out for people. */
#include <string.h>

#include "dataplane/base/util.h"
#include "gateway/ctl/actions.h"
#include "gateway/ctl/client.h"
#include "gateway/ctl/table.h"

static const char *text_at(const json_t *object, const char *key, const char *otherwise)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : otherwise;
}

static bool says(const json_t *object, const char *key, const char *word)
{
    return strcmp(text_at(object, key, ""), word) == 0;
}

/* `first` names the column that only this command has. */
static void print_events(const json_t *events, const char *first)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        const char *cause = text_at(event, "cause", NULL);
        json_array_append_new(rows,
                              json_pack("{s:O, s:o, s:O, s:s?, s:O}", first,
                                        json_object_get(event, first), "message",
                                        json_sprintf("%s%s%s", text_at(event, "type", "-"),
                                                     cause ? ", cause " : "", cause ? cause : ""),
                                        "from", json_object_get(event, "from"), "to",
                                        text_at(event, "pool", text_at(event, "to", NULL)),
                                        "outcome", json_object_get(event, "text")));
    }
    json_t *table = json_pack("{s:o}", "rows", rows);
    table_print(table);
    json_decref(table);
}

static json_t *describe_reach(const json_t *history)
{
    json_int_t seconds = json_integer_value(json_object_get(history, "reach_seconds"));
    const char *limit =
        "older entries have been overwritten; gateway.history sets how many are kept";
    if (says(history, "limit", "standby"))
        limit = "this instance is the standby: ask the active";
    else if (says(history, "limit", "takeover"))
        limit = "when this instance became active: ask the other about the time before";
    else if (json_integer_value(json_object_get(history, "left_out")))
        limit = "older events are left out";
    else if (json_is_true(json_object_get(history, "since_start")))
        limit = "the gateway's start";
    return json_sprintf("%s, %lld:%02lld:%02lld ago (%s)", text_at(history, "since", "?"),
                        seconds / 3600, seconds / 60 % 60, seconds % 60, limit);
}

/* A node that is out of service is the likeliest cause of all, and leaves no event. */
static void add_state(json_t *head, const char *key, const char *state)
{
    if (strcmp(state, "up") != 0)
        json_object_set_new(head, key, json_sprintf("%s (%s now)", text_at(head, key, "?"), state));
}

static void print_history(const json_t *history)
{
    json_t *head = json_object();
    static const char *const keys[] = {"imsi", "state", "sgsn", "vlr"};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++)
        json_object_set(head, keys[i], json_object_get(history, keys[i]));
    if (!says(history, "limit", "standby")) {
        add_state(head, "sgsn", text_at(history, "sgsn_state", "up"));
        add_state(head, "vlr", text_at(history, "vlr_state", "up"));
    }
    json_object_set_new(head, "since", describe_reach(history));
    table_print(head);
    json_decref(head);
    putchar('\n');
    const json_t *events = json_object_get(history, "events");
    if (json_array_size(events))
        print_events(events, "time");
    else if (!says(history, "limit", "standby"))
        puts("No message about this subscriber has reached the gateway in that time.");
}

static void print_route(const json_t *route)
{
    print_events(json_object_get(route, "steps"), "link");
    char note[256] = "";
    if (says(route, "role", "standby"))
        snprintf(note, sizeof note,
                 "This instance is the standby, which routes nothing: ask the active.");
    else if (says(route, "from_state", "down") || says(route, "from_state", "recovering") ||
             says(route, "from_state", "prohibited"))
        snprintf(note, sizeof note, "But %s is %s now, so no such message would come from it.",
                 text_at(route, "from", "?"), text_at(route, "from_state", "?"));
    text_make_safe(note);
    if (*note)
        printf("\n%s\n", note);
}

json_t *explain_run(const struct options *options, struct error *error)
{
    json_t *result =
        client_call(options->socket, options->command, options->argument, options->sent, error);
    if (!result || options->json)
        return result;
    if (json_object_get(result, "steps"))
        print_route(result);
    else
        print_history(result);
    json_decref(result);
    return json_null();
}
