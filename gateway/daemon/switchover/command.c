#include "gateway/daemon/control/call.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/switchover/switchovers.h"

json_t *command_switchover(struct call *call)
{
    struct switchover_request request = {.force = call_flag(call, "force"),
                                         .check = call_flag(call, "dry_run")};
    struct switchover_result result;
    rcu_offline();
    bool done = switchovers_give(call->gateway->switchovers, request, &result, &call->error);
    rcu_online();
    if (!done)
        return NULL;
    json_t *name = control_text(result.standby);
    if (request.check)
        return json_pack("{s:o, s:b, s:s*}", "standby", name, "ready", true, "warning",
                         result.cost);
    return json_pack("{s:o, s:I, s:f}", "active", name, "term", (json_int_t)result.term, "pause_ms",
                     (double)result.pause / MILLISECOND);
}
