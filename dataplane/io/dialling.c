/* When each link that dials makes its next attempt. */
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/front.h"

/* The links are searched only when one is due, and at most this often. */
#define DIAL_TICK (2 * MILLISECOND)
#define DIALS_PER_TICK 4 /* more would overflow the short listen queue of a peer like OsmoSTP */

static void schedule(struct transport *transport, link_id id, nanos at)
{
    if (transport->shutting_down || transport->silent || transport->links[id].closed)
        return;
    transport->links[id].dial_at = at;
    transport->next_dial = min_u64(transport->next_dial, at);
}

/* Up to a quarter is taken off, so that links that failed together do not return together. */
static void back_off(struct transport *transport, link_id id)
{
    struct front_link *link = &transport->links[id];
    nanos wait = link->dial_wait - mix64(transport->jitter++) % (link->dial_wait / 4 + 1);
    schedule(transport, id, transport->now + wait);
    link->dial_wait = min_u64(2 * link->dial_wait, transport->plan->links[id].redial_max);
}

void dialling_start(struct transport *transport)
{
    transport->jitter = mix64(clock_now() ^ (uint64_t)getpid() << 32) + transport->worker;
    transport->next_dial = NEVER;
    for (size_t id = 0; id < transport->plan->link_count; id++) {
        const struct plan_link *planned = &transport->plan->links[id];
        transport->links[id].dial_at = NEVER;
        transport->links[id].dial_wait = planned->redial_min;
        if (planned->dials && planned->worker == transport->worker && !transport->links[id].holder)
            schedule(transport, id, 0);
    }
}

void dialling_run(struct transport *transport)
{
    unsigned dials = 0;
    transport->next_dial = NEVER;
    for (size_t id = 0; id < transport->plan->link_count; id++) {
        struct front_link *link = &transport->links[id];
        if (link->dial_at <= transport->now && dials++ < DIALS_PER_TICK) {
            struct driver *driver =
                transport->drivers[backend_of(transport->plan->links[id].transport)];
            link->dial_at = NEVER;
            driver->ops->dial(driver, id, transport->now);
        }
        transport->next_dial = min_u64(transport->next_dial, link->dial_at);
    }
    transport->next_dial = max_u64(transport->next_dial, transport->now + DIAL_TICK);
}

void dialling_restart(struct transport *transport, link_id link)
{
    if (!transport->plan->links[link].dials)
        return;
    transport->links[link].dial_wait = transport->plan->links[link].redial_min;
    back_off(transport, link);
}

void transport_dial_failed(struct transport *transport, link_id link, const char *cause)
{
    if (transport->shutting_down || transport->silent || transport->links[link].closed)
        return;
    const struct plan_link *planned = &transport->plan->links[link];
    char remote[IP_TEXT_SIZE];
    counter_add(&transport->counters[FRONT_DIAL_FAILURES], 1);
    back_off(transport, link);
    log_line(&transport->log, LOG_LEVEL_WARNING,
             "link %s: cannot connect to %s port %u: %s; trying again in %u ms", planned->name,
             ip_format(&planned->remote.at[0], remote), planned->remote_port, cause,
             (unsigned)((transport->links[link].dial_at - transport->now) / MILLISECOND));
}
