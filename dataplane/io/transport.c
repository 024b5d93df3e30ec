/* One worker's turn over its drivers, and which of them has each link's connection. */
#include <poll.h>
#include <sys/eventfd.h>

#include "dataplane/io/front.h"

/* How long a driver that has no descriptor to wait on goes without being polled. */
#define POLL_INTERVAL MILLISECOND

/* Done once the driver has returned, so that it is not called back in the middle of a handshake. */
static void pass_pauses_on(struct transport *transport)
{
    for (size_t i = 0; i < transport->event_count; i++) {
        link_id id = transport->events[i].link;
        const struct front_link *link = &transport->links[id];
        if (transport->events[i].kind == TRANSPORT_UP && link->holder)
            link->holder->ops->pause(link->holder, id, link->paused);
    }
}

static nanos probe_interval(const struct transport *transport)
{
    return atomic_load_explicit(&transport->probing.interval, memory_order_relaxed);
}

static void run_drivers(struct transport *transport, nanos now)
{
    /* The drivers take turns to go first, since the first can fill the burst. */
    transport->first_driver++;
    for (unsigned i = 0; i < BACKEND_KINDS; i++) {
        struct driver *driver = transport->drivers[(transport->first_driver + i) % BACKEND_KINDS];
        if (driver)
            driver->ops->receive(driver, now);
    }
    if (UNLIKELY(now >= transport->next_dial))
        dialling_run(transport);
    nanos interval = probe_interval(transport);
    if (interval && UNLIKELY(now >= transport->probing.due))
        probing_run(transport, interval);
}

size_t transport_receive(struct transport *transport, nanos now,
                         const struct transport_event **events)
{
    transport->now = now;
    events_begin(transport);
    if (LIKELY(!transport->held))
        run_drivers(transport, now);
    events_end(transport);
    if (UNLIKELY(transport->has_new_connection))
        pass_pauses_on(transport);
    *events = transport->events;
    return transport->event_count;
}

size_t transport_receive_kept(struct transport *transport, nanos now,
                              const struct transport_event **events)
{
    bool held = transport->held;
    transport->held = true;
    size_t count = transport_receive(transport, now, events);
    transport->held = held;
    return count;
}

bool transport_flush(struct transport *transport, nanos now)
{
    bool moved = false;
    transport->now = now;
    if (UNLIKELY(transport->held))
        return false;
    for (unsigned i = 0; i < BACKEND_KINDS; i++) {
        struct driver *driver = transport->drivers[i];
        if (driver)
            moved |= driver->ops->flush(driver, now);
    }
    return moved;
}

void transport_linger(struct transport *transport, bool lingers)
{
    transport->lingers = lingers;
}

bool transport_may_linger(const struct transport *transport, bool is_behind)
{
    return (is_behind || transport->lingers) && !transport->held;
}

/*
 * Sleeper and waker each exchange the doorbell's state, so one of them sees the other: either the
 * sleeper finds SLEEP_WOKEN and stays up, or the waker finds SLEEP_ASLEEP and writes to the
 * descriptor.
 */
static void wait_for(struct transport *transport, struct pollfd *watched, size_t count, nanos span)
{
    struct timespec timeout = {.tv_sec = span / SECOND, .tv_nsec = span % SECOND};
    if (atomic_exchange(&transport->doorbell.state, SLEEP_ASLEEP) != SLEEP_WOKEN)
        ppoll(watched, count, &timeout, NULL);
    atomic_exchange(&transport->doorbell.state, SLEEP_AWAKE);

    eventfd_t wakes;
    if (watched[0].revents)
        eventfd_read(transport->doorbell.descriptor, &wakes);
}

void transport_doze(struct transport *transport, nanos now, nanos until, nanos poll_interval)
{
    struct pollfd watched[1 + BACKEND_KINDS] = {{transport->doorbell.descriptor, POLLIN, 0}};
    size_t count = 1;
    nanos timers =
        min_u64(transport->next_dial, probe_interval(transport) ? transport->probing.due : NEVER);
    until = transport->deferred.count
                ? 0
                : min_u64(until, transport->held ? now + POLL_INTERVAL : timers);
    for (unsigned i = 0; i < BACKEND_KINDS && !transport->held; i++) {
        struct driver *driver = transport->drivers[i];
        if (!driver)
            continue;
        until = min_u64(until, driver->ops->deadline(driver, now));
        int descriptor = driver->ops->descriptor(driver);
        if (descriptor >= 0)
            watched[count++] = (struct pollfd){descriptor, POLLIN, 0};
        else
            until = min_u64(until, now + poll_interval);
    }
    if (until > now)
        wait_for(transport, watched, count, until - now);
}

void transport_sleep(struct transport *transport, nanos now, nanos until)
{
    transport_doze(transport, now, until, POLL_INTERVAL);
}

void network_wake(struct network *network, unsigned worker)
{
    struct transport *transport = network->transports[worker];
    if (atomic_exchange(&transport->doorbell.state, SLEEP_WOKEN) == SLEEP_ASLEEP)
        eventfd_write(transport->doorbell.descriptor, 1);
}

void transport_pause(struct transport *transport, link_id link, bool paused)
{
    struct front_link *state = &transport->links[link];
    if (state->paused == paused)
        return;
    state->paused = paused;
    if (state->holder)
        state->holder->ops->pause(state->holder, link, paused);
}

void transport_shut_down(struct transport *transport, nanos now)
{
    if (transport->shutting_down)
        return;
    transport->now = now;
    transport->shutting_down = true;
    transport->next_dial = NEVER;
    for (unsigned i = 0; i < BACKEND_KINDS; i++) {
        struct driver *driver = transport->drivers[i];
        if (driver)
            driver->ops->shut_down(driver, now);
    }
}

size_t transport_connections(const struct transport *transport)
{
    return transport->connections;
}

void transport_link_status(struct transport *transport, link_id link,
                           struct transport_link_status *status)
{
    const struct front_link *state = &transport->links[link];
    *status = (struct transport_link_status){0};
    if (state->holder)
        state->holder->ops->link_status(state->holder, link, status);
    status->connected = state->holder != NULL;
    status->transport = state->kind;
    status->backlog = transport->sender.backlog(transport, link);
}

const struct log *transport_log(const struct transport *transport)
{
    return &transport->log;
}

void transport_refuse(struct transport *transport, const struct ip_address *remote,
                      uint16_t remote_port)
{
    char text[IP_TEXT_SIZE];
    counter_add(&transport->counters[FRONT_REFUSED], 1);
    log_line(&transport->log, LOG_LEVEL_WARNING,
             "refused a connection from %s port %u: no link has that remote; add it to a link if "
             "it is one of your nodes",
             ip_format(remote, text), remote_port);
}

void transport_link_up(struct transport *transport, struct driver *driver, link_id link,
                       enum transport_kind kind, uint16_t streams)
{
    struct front_link *state = &transport->links[link];
    if (state->holder)
        state->holder->ops->abort(state->holder, link, "replaced by a new connection");
    state->holder = driver;
    state->sending = state->unretrieved ? NULL : driver;
    state->kind = kind;
    state->has_streams = kind != TRANSPORT_TCP;
    state->dial_at = NEVER;
    transport->connections++;
    counter_add(&transport->counters[FRONT_OPENED], 1);
    events_report_state(transport, (struct transport_event){.kind = TRANSPORT_UP,
                                                            .link = link,
                                                            .streams = streams,
                                                            .has_streams = state->has_streams});
}

void transport_link_resumed(struct transport *transport, struct driver *driver, link_id link)
{
    struct front_link *state = &transport->links[link];
    transport->connections += driver ? 1 : -1;
    state->holder = state->sending = driver;
    state->kind = TRANSPORT_DPDK;
    state->has_streams = true;
    state->paused = false;
}

void transport_link_down(struct transport *transport, link_id link, const char *cause,
                         uint32_t in_doubt)
{
    struct front_link *state = &transport->links[link];
    state->holder = state->sending = NULL;
    state->unretrieved++;
    counter_add(&transport->counters[FRONT_CLOSED], 1);
    counter_add(&transport->counters[FRONT_IN_DOUBT], in_doubt);
    events_report_state(transport, (struct transport_event){.kind = TRANSPORT_DOWN,
                                                            .link = link,
                                                            .cause = cause,
                                                            .in_doubt = in_doubt,
                                                            .has_streams = state->has_streams});
    dialling_restart(transport, link);
}
