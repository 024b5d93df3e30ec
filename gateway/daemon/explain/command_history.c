/* history: the workers' rings are searched from here, while they go on writing. */
#include "gateway/daemon/control/call.h"
#include "gateway/daemon/explain/wall_clock.h"
#include "gateway/daemon/rcu.h"
#include "gateway/daemon/role.h"
#include "gateway/explain/story.h"
#include "gateway/explain/wording.h"

/* What befell a removed node is not told of the one that has its id now. Times are rounded down. */
static void turn_back(struct topology *past, const struct gateway *gateway, nanos time)
{
    for (size_t id = 0; id < past->node_count; id++) {
        bool is_later = time + MILLISECOND < gateway->node_since[id];
        past->nodes[id].name[0] = (char)(is_later ? 0 : gateway->topology->nodes[id].name[0]);
    }
}

static json_t *describe_events(const struct gateway *gateway, const struct story *story,
                               int64_t offset)
{
    struct topology past = *gateway->topology;
    past.nodes = malloc(past.node_count * sizeof *past.nodes);
    if (!past.nodes)
        return NULL;
    memcpy(past.nodes, gateway->topology->nodes, past.node_count * sizeof *past.nodes);
    json_t *events = json_array();
    for (size_t i = 0; i < story->count; i++) {
        const struct event *event = &story->events[i];
        turn_back(&past, gateway, event->time);
        json_t *row = json_pack("{s:o}", "time", control_time(event->time + offset, 3));
        json_object_update_new(row, event_describe(&past, event, story_was_stopped(story, i)));
        json_array_append_new(events, row);
    }
    free(past.nodes);
    return events;
}

/* Offline, since a long search must not hold up a publication. */
static bool gather(struct call *call, struct story_subject subject, struct story *story)
{
    unsigned workers = call->topology->workers;
    unsigned owner = partition_worker(partition_of(mix64(subject.imsi)), workers);
    const struct history *histories[PLAN_WORKERS_MAX];
    for (unsigned i = 0; i < workers; i++)
        histories[i] = &call->gateway->workers[(owner + i) % workers].witness.history;
    rcu_offline();
    bool gathered = story_gather(story, call->topology, histories, workers, subject);
    rcu_online();
    return gathered;
}

/* What the other instance of a pair carried is missing here, however far back the rings reach. */
static json_t *report(struct call *call, struct story_subject subject, const struct story *story)
{
    nanos now = clock_now();
    struct role_status role = role_status(call->gateway);
    nanos kept = story->since ? story->since : call->gateway->started;
    nanos served = role.active ? role.active_since : now;
    nanos since = min_u64(max_u64(kept, served), now);
    const char *limit = !role.active      ? "standby"
                        : served > kept   ? "takeover"
                        : story->left_out ? "left_out"
                        : story->since    ? "overwritten"
                                          : "start";
    const struct view *view = call_view(call);
    int64_t offset = wall_clock_offset();
    json_t *result = report_imsi(call->gateway, view, subject.imsi);
    json_object_update_new(result, json_pack("{s:s?, s:s?, s:s}", "sgsn_state",
                                             report_node_state(view, subject.sgsn), "vlr_state",
                                             report_node_state(view, subject.vlr), "limit", limit));
    json_object_update_new(
        result, json_pack("{s:o, s:I, s:b, s:I, s:o}", "since", control_time(since + offset, 3),
                          "reach_seconds", (json_int_t)((now - since) / SECOND), "since_start",
                          !story->since, "left_out", (json_int_t)story->left_out, "events",
                          describe_events(call->gateway, story, offset)));
    return result;
}

json_t *command_history(struct call *call)
{
    gsgw_digits imsi;
    if (!call_imsi(call, call->argument, &imsi))
        return NULL;
    if (!call->gateway->workers[0].witness.history.entries) {
        error_set(&call->error, "this gateway keeps no history: gateway.history is 0. "
                                "`trace --imsi` shows messages from now on");
        return NULL;
    }
    struct record record = subscribers_look_up(call->gateway->subscribers, call_view(call), imsi);
    struct story *story = malloc(sizeof *story);
    json_t *result = NULL;
    struct story_subject subject = {imsi, record.sgsn, record.vlr};
    if (story && gather(call, subject, story))
        result = report(call, subject, story);
    free(story);
    return result;
}
