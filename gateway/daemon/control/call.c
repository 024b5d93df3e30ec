#include "gateway/daemon/control/call.h"

#include <inttypes.h>

#include "gateway/daemon/rcu.h"

const struct view *call_view(const struct call *call)
{
    return coordinator_view(&call->gateway->coordinator);
}

bool call_flag(const struct call *call, const char *name)
{
    return json_is_true(json_object_get(call->options, name));
}

const char *call_text(const struct call *call, const char *name)
{
    return json_string_value(json_object_get(call->options, name));
}

bool call_imsi(struct call *call, const char *text, gsgw_digits *imsi)
{
    return (gsgw_digits_parse(text, imsi) && gsgw_digits_count(*imsi) >= 6) ||
           error_set(&call->error, "'%s' is not an IMSI: expected 6 to 15 digits", text);
}

bool call_number(struct call *call, const char *name, uint64_t least, uint64_t most,
                 uint64_t *value)
{
    const json_t *given = json_object_get(call->options, name);
    if (!given)
        return true;
    *value = json_integer_value(given);
    return (json_is_integer(given) && *value >= least && *value <= most) ||
           error_set(&call->error, "%s must be a whole number from %" PRIu64 " to %" PRIu64, name,
                     least, most);
}

bool call_command(struct call *call, struct peer_event command)
{
    rcu_offline();
    bool done = coordinator_command(&call->gateway->coordinator, &command, &call->error);
    rcu_online();
    return done;
}

void call_refuse_name(struct call *call, const char *kind, const char *list,
                      const struct nearest *nearest)
{
    if (nearest_is_likely(nearest))
        error_set(&call->error, "no %s is named '%s': did you mean '%s'?", kind, call->argument,
                  nearest->name);
    else
        error_set(&call->error, "no %s is named '%s': `%s` lists them", kind, call->argument, list);
}
