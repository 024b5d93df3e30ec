/* Where the ledger listens inside an instance. None of these changes what the instance does. */

#include <gsgw/m3ua.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/saved.h"
#include "gateway/daemon/gateway.h"
#include "gateway/daemon/switchover/session.h"
#include "gateway/subscriber/renumbering.h"
#include "tests/simulator/ledger.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/network/lan.h"
#include "tests/simulator/spy.h"
#include "tests/simulator/tally.h"

static struct taps {
    struct gateway *gateway;
    struct spy spies[LAN_QUEUES_MAX]; /* by worker */
    struct queued queued;
} taps[INSTANCES_MAX];

static struct queued handed_over;

static struct taps *own_taps(void)
{
    return &taps[this_instance()->index];
}

STAND_IN(bool, worker_init, struct worker *worker, struct gateway *gateway, unsigned index)
{
    *own_taps() = (struct taps){.gateway = gateway};
    return REAL(worker_init)(worker, gateway, index);
}

STAND_IN(struct links *, links_create, const struct topology *topology, unsigned worker,
         const struct sender *sender, const struct links_host *host)
{
    struct taps *own = own_taps();
    struct spy *spy = &own->spies[worker];
    if (!spy->real)
        spy_on(spy, sender, &own->gateway->topology, &own->queued, NOBODY);
    return REAL(links_create)(topology, worker, &spy->sender, host);
}

STAND_IN(bool, links_receive, struct links *links, link_id link, uint16_t stream,
         const uint8_t *octets, size_t length, nanos time, struct message *message)
{
    struct gsgw_m3ua_data data;
    bool is_data = gsgw_m3ua_data_decode(octets, length, &data) == GSGW_M3UA_OK;
    uint32_t serial = is_data ? ledger_serial(data.payload.at, data.payload.length) : 0;
    if (serial)
        ledger_taken(serial);
    return REAL(links_receive)(links, link, stream, octets, length, time, message);
}

STAND_IN(void, links_disconnected, struct links *links, link_id link, const char *cause,
         uint32_t in_doubt, nanos time)
{
    struct taps *own = own_taps();
    own->spies[own->gateway->config->plan.links[link].worker].in_doubt = in_doubt;
    this_instance()->noted_drops[DROP_IN_DOUBT] += in_doubt;
    REAL(links_disconnected)(links, link, cause, in_doubt, time);
}

static void (*real_send)(void *context, const struct message *message);

static void send_from_partition(void *context, const struct message *message)
{
    uint32_t serial = ledger_serial(message->payload, message->length);
    if (serial)
        ledger_passed(serial, node_number(own_taps()->gateway->topology, message->target),
                      message->why);
    real_send(context, message);
}

STAND_IN(struct partitions_host, traffic_partitions_host, struct worker *worker)
{
    struct partitions_host host = REAL(traffic_partitions_host)(worker);
    real_send = host.send;
    host.send = send_from_partition;
    return host;
}

STAND_IN(void, witness_note_links, void *context, const struct message *message, enum fate fate)
{
    ledger_noted(ledger_serial(message->payload, message->length), fate);
    REAL(witness_note_links)(context, message, fate);
}

STAND_IN(void, witness_note_partitions, void *context, const struct message *message,
         enum fate fate)
{
    ledger_noted(ledger_serial(message->payload, message->length), fate);
    REAL(witness_note_partitions)(context, message, fate);
}

STAND_IN(void, subscribers_renumber, struct subscribers *subscribers,
         const struct renumbering *renumbering)
{
    tally.rows[TALLY_RENUMBERINGS]++;
    REAL(subscribers_renumber)(subscribers, renumbering);
}

STAND_IN(size_t, traffic_abandon, struct worker *worker)
{
    size_t count = REAL(traffic_abandon)(worker);
    this_instance()->abandoned += count;
    return count;
}

/* A switchover. */

STAND_IN(bool, giving_save, struct session *session, struct error *error)
{
    bool saved = REAL(giving_save)(session, error);
    grounds.for_disorder |= session->own_addresses && saved &&
                            clock_now() >= session->paused_at + session->switchover.timeout;
    handed_over = own_taps()->queued;
    ledger_offered(saved);
    return saved;
}

STAND_IN(bool, giving_thaw, struct session *session, struct error *error)
{
    ledger_offered(false);
    return REAL(giving_thaw)(session, error);
}

STAND_IN(bool, giving_yield, struct session *session, struct error *error)
{
    ledger_yielded();
    return REAL(giving_yield)(session, error);
}

STAND_IN(bool, taking_serve, struct session *session, struct error *error)
{
    if (!session->own_addresses)
        own_taps()->queued = handed_over;
    ledger_inherited();
    return REAL(taking_serve)(session, error);
}
