#include "gateway/daemon/control/commands.h"

#include "gateway/daemon/control/audit.h"
#include "gateway/daemon/control/call.h"
#include "gateway/daemon/ha/commands.h"
#include "gateway/daemon/rcu.h"

json_t *command_status(struct call *call)
{
    json_t *status = report_status(call->gateway, call_view(call));
    ha_add_status(call->gateway, status);
    return status;
}

json_t *command_nodes(struct call *call)
{
    json_t *report = report_nodes(call->gateway, call_view(call));
    for (size_t id = 0; call_flag(call, "places") && id < call->topology->node_count; id++)
        if (node_is_hole(&call->topology->nodes[id]))
            json_array_insert_new(json_object_get(report, "nodes"), id, json_null());
    return report;
}

static const struct command {
    const char *name, *argument;
    enum audit audit;
    json_t *(*run)(struct call *call);
} commands[] = {
#define COMMAND(name, argument, audit, help) {#name, argument, audit, command_##name},
    CONTROL_COMMANDS(COMMAND)
#undef COMMAND
};

static json_t *run_audited(struct call *call, const struct command *command)
{
    struct audited request = {call->user,        command->name,  command->audit,
                              command->argument, call->argument, call->options};
    audit_request(&request);
    json_t *result = ha_allows(call, command->name) ? command->run(call) : NULL;
    if (!result)
        audit_refusal(&request, call->error.text);
    return result;
}

static json_t *run(struct call *call, const char *name, const json_t *arguments,
                   const json_t *options)
{
    call->options = options;
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        if (strcmp(command->name, name) != 0)
            continue;
        call->argument = json_string_value(json_array_get(arguments, 0));
        if (command->argument ? call->argument && json_array_size(arguments) == 1
                              : json_array_size(arguments) == 0)
            return run_audited(call, command);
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
    json_t *options = NULL;
    if (!request || json_unpack_ex(request, &fault, 0, "{s:i, s:s, s?o, s?o}", "version", &version,
                                   "command", &name, "arguments", &arguments, "options", &options))
        error_set(&call->error, "not a request: %s", fault.text);
    else if (version != CONTROL_VERSION)
        error_set(&call->error, "the request is of version %d, and this gateway knows %d", version,
                  CONTROL_VERSION);
    else
        result = run(call, name, arguments, options);
    json_decref(request);
    return result;
}

char *commands_answer(void *gateway, const char *request, size_t length, unsigned user, int socket)
{
    struct call call = {
        .gateway = gateway, .user = user, .socket = socket, .error = {"out of memory"}};
    call.topology = call.gateway->topology;
    rcu_online();
    json_t *result = answer(&call, request, length);
    rcu_offline();
    log_flush(50 * MILLISECOND); /* so that a command is on record before its answer */
    json_t *reply = json_pack("{s:i, s:o}", "version", CONTROL_VERSION, result ? "result" : "error",
                              result ? result : control_text(call.error.text));
    char *text = json_dumps(reply, JSON_COMPACT | JSON_REAL_PRECISION(10));
    json_decref(reply);
    return text;
}
