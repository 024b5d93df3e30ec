#include "gateway/daemon/commands.h"

#include "gateway/daemon/rcu.h"
#include "gateway/daemon/reports.h"
#include "gateway/topology/nearest.h"

struct call {
    struct gateway *gateway;
    const char *argument;
    unsigned user;
    struct error error; /* set by a command that returns NULL */
};

static json_t *from_view(struct call *call,
                         json_t *(*report)(const struct gateway *, const struct view *))
{
    rcu_online();
    json_t *result = report(call->gateway, coordinator_view(&call->gateway->coordinator));
    rcu_offline();
    return result;
}

static json_t *run_status(struct call *call)
{
    return from_view(call, report_status);
}

static json_t *run_nodes(struct call *call)
{
    return from_view(call, report_nodes);
}

static json_t *run_imsi(struct call *call)
{
    gsgw_digits imsi;
    if (!gsgw_digits_parse(call->argument, &imsi) || gsgw_digits_count(imsi) < 6) {
        error_set(&call->error, "'%s' is not an IMSI: expected 6 to 15 digits", call->argument);
        return NULL;
    }
    rcu_online();
    json_t *result =
        report_imsi(call->gateway, coordinator_view(&call->gateway->coordinator), imsi);
    rcu_offline();
    return result;
}

static void describe_links(struct worker *worker, void *data)
{
    const struct topology *topology = worker->topology;
    struct link_description *links = data;
    for (size_t link = 0; link < topology->link_count; link++) {
        if (topology->link_sets[topology->links[link].link_set].worker != worker->index)
            continue;
        links_status(worker->links, link, &links[link].link);
        transport_link_status(worker->transport, link, &links[link].transport);
    }
}

static json_t *run_links(struct call *call)
{
    const struct topology *topology = call->gateway->topology;
    const struct link_description *by_worker[PLAN_WORKERS_MAX];
    for (unsigned i = 0; i < topology->workers; i++) {
        struct worker *worker = &call->gateway->workers[i];
        by_worker[i] =
            errand_prepare(worker, topology->link_count * sizeof **by_worker, &call->error);
        if (!by_worker[i] || !errand_run(worker, describe_links, &call->error))
            return NULL;
    }
    return report_links(call->gateway, by_worker);
}

struct blocking {
    link_id link;
    bool blocked;
};

static void apply_blocking(struct worker *worker, void *data)
{
    const struct blocking *blocking = data;
    links_block(worker->links, blocking->link, blocking->blocked, worker->now);
}

static json_t *unknown_link(struct call *call)
{
    const struct topology *topology = call->gateway->topology;
    struct nearest nearest = {.typed = call->argument};
    for (size_t i = 0; i < topology->link_count; i++)
        nearest_offer(&nearest, topology->links[i].name);
    if (nearest_is_likely(&nearest))
        error_set(&call->error, "no link is named '%s': did you mean '%s'?", call->argument,
                  nearest.name);
    else
        error_set(&call->error, "no link is named '%s': `links` lists them", call->argument);
    return NULL;
}

static json_t *set_blocked(struct call *call, bool blocked)
{
    const struct topology *topology = call->gateway->topology;
    link_id id = topology_link_named(topology, call->argument);
    if (id == NO_LINK)
        return unknown_link(call);
    const struct link *link = &topology->links[id];
    log_line(&log_to_stderr, LOG_LEVEL_INFO, "user %u %s link %s", call->user,
             blocked ? "blocks" : "unblocks", link->name);
    struct worker *worker = &call->gateway->workers[topology->link_sets[link->link_set].worker];
    struct blocking *blocking = errand_prepare(worker, sizeof *blocking, &call->error);
    if (!blocking)
        return NULL;
    *blocking = (struct blocking){id, blocked};
    if (!errand_run(worker, apply_blocking, &call->error))
        return NULL;
    return json_pack("{s:s, s:b}", "link", link->name, "blocked", blocked);
}

static json_t *run_block(struct call *call)
{
    return set_blocked(call, true);
}

static json_t *run_unblock(struct call *call)
{
    return set_blocked(call, false);
}

static const struct command {
    const char *name, *argument;
    json_t *(*run)(struct call *call);
} commands[] = {
#define COMMAND(name, argument, help) {#name, argument, run_##name},
    CONTROL_COMMANDS(COMMAND)
#undef COMMAND
};

static json_t *run(struct call *call, const char *name, const json_t *arguments)
{
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        if (strcmp(command->name, name) != 0)
            continue;
        call->argument = json_string_value(json_array_get(arguments, 0));
        if (command->argument ? call->argument && json_array_size(arguments) == 1
                              : json_array_size(arguments) == 0)
            return command->run(call);
        error_set(&call->error, "%s takes %s", name,
                  command->argument ? "one string as its argument" : "no argument");
        return NULL;
    }
    error_set(&call->error, "this gateway, version " GSGW_VERSION ", has no command '%s'", name);
    return NULL;
}

static json_t *answer(struct call *call, const char *text, size_t length)
{
    if (length > CONTROL_REQUEST_MAX) {
        error_set(&call->error, "a request may have at most %d octets", CONTROL_REQUEST_MAX);
        return NULL;
    }
    json_error_t fault;
    json_t *request = json_loadb(text, length, 0, &fault), *arguments = NULL, *result = NULL;
    const char *name;
    int version;
    if (!request || json_unpack_ex(request, &fault, 0, "{s:i, s:s, s?o}", "version", &version,
                                   "command", &name, "arguments", &arguments))
        error_set(&call->error, "not a request: %s", fault.text);
    else if (version != CONTROL_VERSION)
        error_set(&call->error, "the request is of version %d, and this gateway knows %d", version,
                  CONTROL_VERSION);
    else
        result = run(call, name, arguments);
    json_decref(request);
    return result;
}

/* The text may quote the request, and may have been cut in the middle of a character. */
static json_t *error_text(char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    for (char *at = text; *at; at++)
        if (*at & 0x80)
            *at = '?';
    return json_string(text);
}

char *commands_answer(void *gateway, const char *request, size_t length, unsigned user)
{
    struct call call = {.gateway = gateway, .user = user, .error = {"out of memory"}};
    json_t *result = answer(&call, request, length);
    json_t *reply = json_pack("{s:i, s:o}", "version", CONTROL_VERSION, result ? "result" : "error",
                              result ? result : error_text(call.error.text));
    char *text = json_dumps(reply, JSON_COMPACT | JSON_REAL_PRECISION(10));
    json_decref(reply);
    return text;
}
