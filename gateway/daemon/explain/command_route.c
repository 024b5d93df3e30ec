/*
 * route: a made-up message is taken through the three stages of a real one, each by its own code.
 * The first two run here on copies, and the last only looks, on the outgoing link's worker.
 */
#include "dataplane/io/clock.h"
#include "gateway/daemon/explain/route_request.h"
#include "gateway/daemon/role.h"
#include "gateway/explain/wording.h"
#include "gateway/link/rehearsal.h"
#include "gateway/subscriber/rehearsal.h"
#include "gateway/subscriber/reset.h"

#define STEPS_MAX (TOPOLOGY_MEMBERS_MAX + 8) /* a flood, and what it displaces */

struct step {
    struct event event;
    struct message message; /* its payload is gone */
};

struct rehearsal {
    const struct topology *topology;
    struct interpreter *interpreter; /* NULL unless the message may have to change its dialect */
    size_t count;
    struct step steps[STEPS_MAX];
};

static void note(void *context, const struct message *message, enum fate fate)
{
    struct rehearsal *rehearsal = context;
    if (rehearsal->count < STEPS_MAX)
        rehearsal->steps[rehearsal->count++] =
            (struct step){event_of(rehearsal->topology, message, fate, 0), *message};
}

static void refuse(void *context, const struct message *message, enum drop_reason reason)
{
    note(context, message, fate_dropped(reason));
}

static void pass_on(void *context, const struct message *message)
{
    struct rehearsal *rehearsal = context;
    if (message->flags & MESSAGE_OWN)
        return;
    size_t before = rehearsal->count;
    if (!rehearsal->interpreter || interpreter_send(rehearsal->interpreter, message, 0))
        note(rehearsal, message, FATE_SENT);
    else if (rehearsal->count == before)
        note(rehearsal, message, FATE_FINISHED);
}

static void ignore_message(void *context, const struct message *message)
{
    (void)context, (void)message;
}

static void ignore_drop(void *context, enum drop_reason reason)
{
    (void)context, (void)reason;
}

static void ignore_report(void *context, node_id node, struct node_status status)
{
    (void)context, (void)node, (void)status;
}

struct taking {
    gsgw_digits imsi;
    max_align_t situation[];
};

static void take(struct worker *worker, void *data)
{
    struct taking *taking = data;
    situation_take(worker->partitions, taking->imsi, (struct situation *)taking->situation);
}

/* Valid until the next errand. */
static const struct situation *situation_of(struct call *call, gsgw_digits imsi)
{
    unsigned owner = partition_worker(partition_of(mix64(imsi)), call->topology->workers);
    struct worker *worker = &call->gateway->workers[owner];
    struct taking *taking =
        errand_prepare(worker, sizeof *taking + situation_size(call->topology), &call->error);
    if (!taking)
        return NULL;
    taking->imsi = imsi;
    return errand_run(worker, take, &call->error) ? (struct situation *)taking->situation : NULL;
}

static bool rehearse(struct call *call, struct sample *sample, struct rehearsal *rehearsal)
{
    const struct topology *topology = call->topology;
    const struct situation *situation = situation_of(call, sample->imsi);
    if (!situation)
        return false;
    sample->has_lai = situation_pending_lai(situation, &sample->lai);
    uint8_t buffer[LINKS_COMPOSE_SIZE];
    struct gsgw_m3ua_data data;
    if (!sample_compose(topology, sample, buffer, &data))
        return error_set(&call->error, "such a message cannot be encoded");

    const struct view *view = call_view(call);
    link_id link = topology->link_sets[topology->nodes[sample->from].routes[0].link_set].first_link;
    struct links_host links = {
        .context = rehearsal, .report = ignore_report, .forward = ignore_message, .note = note};
    struct message message;
    if (!links_rehearse(topology, view->nodes, &links, link, &data, &message))
        return rehearsal->count || error_set(&call->error, "out of memory");
    message.epoch = view->epoch;

    struct peer_event reset;
    if (reset_event(topology, &message, &reset) && reset.kind != PEER_RESET_RELAYED) {
        note(rehearsal, &message, FATE_RESET);
        return true;
    }
    struct partitions_host host = {
        .context = rehearsal, .send = pass_on, .refuse = refuse, .drop = ignore_drop, .note = note};
    return situation_rehearse(situation, topology, view, host, message, clock_now()) ||
           error_set(&call->error, "out of memory");
}

struct foreseeing {
    struct message message;
    struct forecast forecast;
};

static void foresee(struct worker *worker, void *data)
{
    struct foreseeing *task = data;
    task->forecast = links_foresee(worker->links, &task->message);
}

static bool forecast_of(struct call *call, const struct message *message, struct forecast *forecast)
{
    struct worker *worker = &call->gateway->workers[call->topology->nodes[message->target].worker];
    struct foreseeing *task = errand_prepare(worker, sizeof *task, &call->error);
    if (!task)
        return false;
    task->message = *message;
    if (!errand_run(worker, foresee, &call->error))
        return false;
    *forecast = task->forecast;
    return true;
}

static void add_step(struct call *call, json_t *steps, const struct event *event, bool stopped,
                     const char *link)
{
    json_t *row = event_describe(call->topology, event, stopped);
    json_object_set_new(row, "link", link ? json_string(link) : json_null());
    if (event->fate == FATE_RESET)
        json_object_set_new(row, "text",
                            json_string("taken by the gateway, which settles resets for a pool"));
    json_array_append_new(steps, row);
}

static bool add_steps(struct call *call, json_t *steps, const struct step *step)
{
    struct forecast forecast = {step->event.fate, NO_LINK, false};
    if (step->event.fate == FATE_SENT && !forecast_of(call, &step->message, &forecast))
        return false;
    const char *by = NULL;
    if (forecast.link != NO_LINK) {
        const struct link *link = &call->topology->links[forecast.link];
        by = forecast.broadcast ? call->topology->link_sets[link->link_set].name : link->name;
    }
    bool stopped = forecast.fate != step->event.fate;
    add_step(call, steps, &step->event, stopped, by);
    if (stopped) {
        struct event later = step->event;
        later.fate = forecast.fate;
        later.flags |= EVENT_WAY_OUT;
        add_step(call, steps, &later, false, NULL);
    }
    return true;
}

json_t *command_route(struct call *call)
{
    const struct topology *topology = call->topology;
    struct sample sample;
    if (!route_request_read(call, &sample))
        return NULL;
    struct rehearsal rehearsal = {.topology = topology};
    if (interpreter_is_needed(topology) &&
        topology->nodes[sample.from].dialect == DIALECT_TS29018) {
        struct interpreter_host host = {
            .context = &rehearsal, .forward = ignore_message, .refuse = refuse};
        if (!(rehearsal.interpreter = interpreter_create(topology, 1, &host))) {
            error_set(&call->error, "out of memory");
            return NULL;
        }
    }
    bool done = rehearse(call, &sample, &rehearsal);
    interpreter_destroy(rehearsal.interpreter);
    json_t *steps = json_array();
    for (size_t i = 0; done && i < rehearsal.count; i++)
        done = add_steps(call, steps, &rehearsal.steps[i]);
    if (done)
        return json_pack("{s:o, s:s, s:s, s:s}", "steps", steps, "from",
                         topology->nodes[sample.from].name, "from_state",
                         report_node_state(call_view(call), sample.from), "role",
                         role_status(call->gateway).active ? "active" : "standby");
    json_decref(steps);
    return NULL;
}
