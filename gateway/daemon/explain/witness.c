#include "gateway/daemon/explain/witness.h"

#include "dataplane/io/clock.h"
#include "gateway/daemon/explain/trace.h"
#include "gateway/daemon/worker.h"

static void tap_sent(void *context, link_id link, struct gsgw_octets message)
{
    traces_see(context, link, false, message);
}

bool witness_init(struct worker *worker, size_t history_entries)
{
    worker->witness.tap.sent = tap_sent;
    worker->witness.tap.context = worker;
    return history_init(&worker->witness.history, history_entries);
}

void witness_destroy(struct witness *witness)
{
    history_destroy(&witness->history);
}

static void record(struct worker *worker, struct event event)
{
    if (worker->witness.history.entries)
        history_add(&worker->witness.history, event);
}

static void note(struct worker *worker, const struct message *message, enum fate fate, bool way_out)
{
    struct witness *witness = &worker->witness;
    witness->notes++;
    if (!witness->history.entries && !tap_is_open(&witness->tap))
        return;
    /* This turn may have begun before that of the worker whose entry this one must follow. */
    struct event event =
        event_of(worker->topology, message, fate, way_out ? clock_now() : worker->now);
    event.flags |= way_out ? EVENT_WAY_OUT : 0;
    if (event.imsi != GSGW_DIGITS_EMPTY)
        record(worker, event);
    if (tap_is_open(&witness->tap) && fate != FATE_SENT)
        traces_hear(worker, &event, message->link);
}

void witness_note_partitions(void *context, const struct message *message, enum fate fate)
{
    note(context, message, fate, false);
}

static bool is_met_on_way_in(enum fate fate)
{
    static const bool reasons[DROP_REASON_COUNT] = {
        [DROP_MALFORMED_SCCP] = true, [DROP_NOT_ACTIVE] = true,     [DROP_SCREENED] = true,
        [DROP_NO_ROUTE] = true,       [DROP_NO_TRANSLATION] = true, [DROP_LOOP] = true,
        [DROP_HOP_COUNTER] = true};
    return fate >= FATE_DROPPED && reasons[fate - FATE_DROPPED];
}

void witness_note_links(void *context, const struct message *message, enum fate fate)
{
    struct worker *worker = context;
    note(worker, message, fate, !worker->witness.deciding && !is_met_on_way_in(fate));
}

void witness_reset(struct worker *worker, const struct message *reset)
{
    if (reset->gs_type != GSGW_BSSAP_RESET_INDICATION)
        return;
    struct event event = event_of(worker->topology, reset, FATE_RESET, clock_now());
    event.imsi = GSGW_DIGITS_EMPTY;
    record(worker, event);
}

void witness_order(struct worker *worker, struct peer_order order)
{
    if (order.type == GSGW_BSSAP_RESET_INDICATION)
        record(worker, (struct event){.time = clock_now(),
                                      .imsi = GSGW_DIGITS_EMPTY,
                                      .source = party_get(worker->topology, order.from).members[0],
                                      .target = order.to,
                                      .type = order.type,
                                      .fate = FATE_RESET,
                                      .flags = EVENT_OWN});
}

void witness_doubt(struct worker *worker, link_id link)
{
    const struct topology *topology = worker->topology;
    nanos now = clock_now();
    for (size_t node = 0; node < topology->node_count; node++)
        if (topology_routes_via(topology, node, topology->links[link].link_set))
            record(worker, (struct event){.time = now,
                                          .imsi = GSGW_DIGITS_EMPTY,
                                          .source = NO_NODE,
                                          .target = node,
                                          .fate = FATE_IN_DOUBT});
}
