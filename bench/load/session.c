#include "bench/load/session.h"

#include "dataplane/io/clock.h"

#define BATCH 32 /* messages that go through each stage together */
#define STARTS_PER_TURN TRANSPORT_BURST
#define LINGER_WITH 32 /* procedures under way for each link: enough to fill packets both ways */
#define SPIN_BEFORE_SLEEP (100 * MICROSECOND)
#define LONGEST_SLEEP (10 * MILLISECOND)

static PRINTF_LIKE(3, 0) void keep_complaint(void *context, enum log_level level,
                                             const char *format, va_list arguments)
{
    struct session *session = context;
    if (level >= LOG_LEVEL_WARNING)
        vsnprintf(session->complaint, sizeof session->complaint, format, arguments);
}

bool session_init(struct session *session, const struct topology *topology,
                  const struct options *options, struct error *error)
{
    *session =
        (struct session){.polls = options->core != NO_CORE, .played_links = options->played_links};
    return population_init(&session->population, topology, options->addressing,
                           options->subscribers, error) &&
           script_init(&session->script, &session->population, error) &&
           probes_init(&session->probes, &session->population, &session->access, error) &&
           traffic_init(&session->traffic, &session->population, &session->script, &session->access,
                        options->window, error);
}

bool session_open(struct session *session, const struct plan *plan, struct error *error)
{
    const struct topology *topology = session->population.topology;
    struct log log = {keep_complaint, session};
    session->plan = plan;
    session->network = network_open(plan, &log, error);
    if (!session->network)
        return false;
    session->transport = network_attach(session->network, 0);
    session->now = clock_now();
    const struct sender *sender = network_sender(session->network, 0);
    return access_init(&session->access, topology, sender, error) &&
           far_ends_init(&session->ends, topology, session->played_links, sender, log, error);
}

void session_close(struct session *session)
{
    if (session->network)
        network_close(session->network);
    far_ends_destroy(&session->ends);
    access_destroy(&session->access);
    traffic_destroy(&session->traffic);
    probes_destroy(&session->probes);
    script_destroy(&session->script);
    population_destroy(&session->population);
}

bool session_fail(struct session *session, const char *format, ...)
{
    if (session->failed)
        return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(session->failure.text, sizeof session->failure.text, format, arguments);
    va_end(arguments);
    session->failed = true;
    return false;
}

static bool is_sccp_management(enum gsgw_variant variant, const struct arrival *arrival)
{
    struct gsgw_m3ua_data data;
    struct gsgw_sccp_message unitdata;
    struct gsgw_sccp_address called;
    return gsgw_m3ua_data_decode(arrival->octets, arrival->length, &data) == GSGW_M3UA_OK &&
           gsgw_sccp_decode(data.payload.at, data.payload.length, &unitdata) == GSGW_SCCP_OK &&
           gsgw_sccp_address_decode(variant, unitdata.called, &called) &&
           called.ssn == GSGW_SCCP_SSN_MANAGEMENT;
}

/* Before the load, the gateway may still deliver what it has kept from an earlier run. */
static void take_unawaited(struct session *session, const struct arrival *arrival)
{
    if (!probes_receive(&session->probes, arrival) && session->loading &&
        !is_sccp_management(session->population.topology->variant, arrival))
        traffic_reject(&session->traffic, arrival);
}

static void forget_unsent(void *context, const uint8_t *message, size_t length)
{
    (void)context, (void)message, (void)length;
}

static void take_management(struct session *session, const struct transport_event *event)
{
    if (event->kind == TRANSPORT_DOWN) {
        const struct sender *sender = &session->access.sender;
        const char *name = session->plan->links[event->link].name;
        sender->retrieve(sender->context, event->link, forget_unsent, NULL);
        snprintf(session->complaint, sizeof session->complaint, "link %s went down: %s", name,
                 event->cause);
        if (session->loading)
            session_fail(session, "%s", session->complaint);
    }
    far_ends_handle(&session->ends, event, session->now);
}

static void take_batch(struct session *session, const struct transport_event *events, size_t count)
{
    struct arrival arrivals[BATCH];
    for (size_t i = 0; i < count; i++) {
        arrivals[i].octets = session_is_data(&events[i]) ? events[i].message : NULL;
        arrivals[i].length = events[i].length;
        arrivals[i].link = events[i].link;
        if (LIKELY(arrivals[i].octets))
            traffic_read(&session->traffic, &arrivals[i]);
    }
    for (size_t i = 0; i < count; i++)
        if (LIKELY(arrivals[i].octets))
            traffic_prefetch(&session->traffic, &arrivals[i]);
    for (size_t i = 0; i < count; i++) {
        if (UNLIKELY(!arrivals[i].octets))
            take_management(session, &events[i]);
        else if (UNLIKELY(!traffic_receive(&session->traffic, &arrivals[i], session->now)))
            take_unawaited(session, &arrivals[i]);
    }
}

static size_t start_procedures(struct session *session, struct offer *offer)
{
    struct traffic *traffic = &session->traffic;
    struct pacer *pacer = &offer->pacer;
    size_t started = 0;
    for (; started < STARTS_PER_TURN && traffic->busy < offer->window; started++) {
        nanos due = pacer->rate ? pacer->due : session->now;
        unsigned messages = due <= session->now ? traffic_start(traffic, due) : 0;
        if (messages == 0)
            break;
        if (pacer->rate)
            pacer_advance(pacer, messages);
    }
    traffic_send_started(traffic);
    return started;
}

static void watch_for_trouble(struct session *session)
{
    const struct topology *topology = session->population.topology;
    if (UNLIKELY(session->traffic.choked != NO_NODE))
        session_fail(session, "%s could not queue a message: the gateway has stopped reading",
                     topology->nodes[session->traffic.choked].name);
    if (UNLIKELY(session->ends.is_disturbed && session->loading))
        session_fail(session, "the gateway took a link of %s out of traffic",
                     topology->link_sets[topology->servers[session->ends.disturbed].link_set].name);
}

static void rest(struct session *session, const struct offer *offer)
{
    if ((session->polls && session->loading) ||
        session->now - session->worked_at < SPIN_BEFORE_SLEEP)
        return;
    nanos until = min_u64(session->now + LONGEST_SLEEP, session->ends.deadline);
    if (offer->pacer.rate && offer->pacer.due > session->now)
        until = min_u64(until, offer->pacer.due);
    transport_sleep(session->transport, session->now, until);
    session->now = clock_now();
}

/* The one reading of the clock comes after the poll, so that no latency is understated. */
void session_turn(struct session *session, struct offer *offer)
{
    const struct transport_event *events;
    nanos before = session->now;
    transport_linger(session->transport,
                     !offer->pacer.rate &&
                         session->traffic.busy >= LINGER_WITH * session->plan->link_count);
    size_t count = transport_receive(session->transport, before, &events);
    session->now = clock_now();
    if (session->working || count)
        session->busy += session->now - before;

    uint64_t arrivals = session->traffic.arrivals;
    for (size_t first = 0; LIKELY(!session->divert) && first < count; first += BATCH)
        take_batch(session, events + first, min_u64(count - first, BATCH));
    for (size_t i = 0; UNLIKELY(session->divert) && i < count; i++)
        if (!session->divert(session->divert_context, &events[i]))
            take_batch(session, &events[i], 1);
    if (session->traffic.arrivals != arrivals || session->traffic.busy == 0)
        session->heard_at = session->now;

    size_t started = start_procedures(session, offer);
    far_ends_step(&session->ends, session->now);
    session->working = transport_flush(session->transport, session->now) || count || started;
    watch_for_trouble(session);
    if (session->working)
        session->worked_at = session->now;
    else
        rest(session, offer);
}
