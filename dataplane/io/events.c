/* The burst of events that a worker gets, and the queue of those that must wait for a later one. */
#include <stdlib.h>

#include "dataplane/io/front.h"

static void append(struct transport *transport, struct transport_event event)
{
    transport->events[transport->event_count++] = event;
    if (event.kind == TRANSPORT_UP)
        transport->has_new_connection = true;
    if (event.kind == TRANSPORT_DOWN)
        transport->connections--;
}

/* A deferred event is followed by its message, if it has one. */
static struct transport_event *defer(struct transport *transport, struct transport_event event,
                                     size_t length)
{
    struct transport_event *record =
        fifo_push(&transport->deferred, &transport->pool, sizeof event + length);
    if (!record)
        return NULL;
    *record = event;
    transport->event_limit = transport->event_count;
    return record;
}

static void resume(struct transport *transport, const struct transport_event *record)
{
    struct transport_event event = *record;
    if (event.kind == TRANSPORT_MESSAGE) {
        void *copy = fifo_push(&transport->lent, &transport->pool, event.length);
        if (!copy) {
            counter_add(&transport->counters[FRONT_NO_MEMORY], 1);
            return;
        }
        event.message = memcpy(copy, record + 1, event.length);
    }
    append(transport, event);
}

static void resume_deferred(struct transport *transport)
{
    while (UNLIKELY(transport->deferred.count) && transport->event_count < TRANSPORT_BURST) {
        size_t length;
        resume(transport, fifo_front(&transport->deferred, &length));
        fifo_pop(&transport->deferred, &transport->pool);
    }
}

void events_begin(struct transport *transport)
{
    if (UNLIKELY(transport->lent.count))
        fifo_clear(&transport->lent, &transport->pool);
    if (UNLIKELY(!transport->spare_block))
        transport->spare_block = pool_take(&transport->pool);
    transport->event_count = 0;
    transport->event_limit = TRANSPORT_BURST;
    transport->has_new_connection = false;
    resume_deferred(transport);
}

void events_end(struct transport *transport)
{
    resume_deferred(transport);
    transport->event_limit = transport->event_count;
}

void events_report_state(struct transport *transport, struct transport_event event)
{
    if (transport_room(transport)) {
        append(transport, event);
        return;
    }
    while (!defer(transport, event, 0)) {
        /* A worker that missed this event would be wrong about the link for good. */
        if (!transport->spare_block)
            abort();
        pool_give(&transport->pool, transport->spare_block);
        transport->spare_block = NULL;
    }
}

size_t transport_room(const struct transport *transport)
{
    return transport->event_limit - transport->event_count;
}

static struct transport_event message_event(const struct transport *transport, link_id link,
                                            uint16_t stream, const uint8_t *message, size_t length)
{
    return (struct transport_event){.kind = TRANSPORT_MESSAGE,
                                    .link = link,
                                    .stream = stream,
                                    .has_streams = transport->links[link].has_streams,
                                    .message = message,
                                    .length = length};
}

bool transport_deliver(struct transport *transport, link_id link, uint16_t stream,
                       const uint8_t *message, size_t length)
{
    if (UNLIKELY(!transport_room(transport) || transport->links[link].paused))
        return false;
    transport->events[transport->event_count++] =
        message_event(transport, link, stream, message, length);
    return true;
}

void transport_keep_received(struct transport *transport, link_id link, uint16_t stream,
                             const uint8_t *message, size_t length)
{
    struct transport_event *record =
        defer(transport, message_event(transport, link, stream, NULL, length), length);
    if (record)
        memcpy(record + 1, message, length);
    else
        counter_add(&transport->counters[FRONT_NO_MEMORY], 1);
}
