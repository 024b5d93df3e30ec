#include "bench/profile/rig.h"

#include <stdlib.h>

#include "bench/profile/inputs.h"
#include "gateway/ctl/client.h"

#define TIMERS_PER_TURN 256
#define SPREAD_BELOW 1000000 /* mobiles; more than that cover every hash value evenly anyway */

static void send_for_node(void *context, uint16_t index, gsgw_digits to, gsgw_digits imsi,
                          struct gsgw_octets bssap)
{
    struct rig *rig = context;
    node_id source = rig->cast.node_of[index];
    name_id name = wire_named(&rig->wire, to, source);
    /* A real SGSN may have given a number that the file lacks, and to which no answer can go. */
    if (UNLIKELY(source == rig->dead || name == NO_NAME))
        return;
    rig->sent++;
    rig->heard[source].updates_sent += bssap.at[0] == GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
    if (rig->pacer.rate)
        pacer_advance(&rig->pacer, 1);
    if (!ledger_sent(&rig->ledger, source, name, imsi, emulation_mobile(rig->emulation, imsi),
                     bssap, rig->due ? rig->due : rig->session->now))
        session_fail(rig->session, "out of memory");
    else if (!wire_send(&rig->wire, source, name, imsi, bssap))
        session_fail(rig->session, "%s could not queue a message: the gateway has stopped reading",
                     rig->wire.names[source].text);
}

/* Messages of two VLRs have no order, and the new one's ACCEPT takes away the old one's TMSI. */
static void watch_page(struct rig *rig, uint32_t mobile, node_id sgsn, bool answered)
{
    struct emulation_view view = emulation_inspect(rig->emulation, mobile);
    rig->watch.answered += answered;
    rig->watch.overtaken += !answered && view.sgsn == rig->cast.index_of[sgsn] &&
                            view.at_sgsn == EMULATION_GS_ASSOCIATED &&
                            view.vlr != rig->cast.index_of[rig->ledger.last_sender];
}

static void deliver(struct rig *rig, const struct delivery *delivery)
{
    node_id receiver = delivery->receiver;
    uint32_t mobile = emulation_mobile(rig->emulation, delivery->imsi);
    uint8_t type = delivery->unitdata.data.at[0];
    if (mobile != EMULATION_NO_MOBILE)
        emulation_prefetch(rig->emulation, mobile);
    else if (probes_may_include(&rig->session->probes, type)) /* a late one */
        return;
    if (UNLIKELY(rig->reviving) && receiver == rig->dead)
        rig->dead = NO_NODE;
    rig->arrivals++;
    rig->heard_at = rig->session->now;
    if (!ledger_arrived(&rig->ledger, delivery, rig->session->now) || receiver == rig->dead ||
        rig->cast.index_of[receiver] == EMULATION_NONE)
        return;
    struct heard *heard = &rig->heard[receiver];
    heard->updates += type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
    if (UNLIKELY(type == GSGW_BSSAP_RESET_INDICATION)) {
        bool usual = wire_is_usual_name(&rig->wire, delivery->from, receiver);
        heard->resets += usual;
        heard->own_number_resets += !usual;
    }
    const struct emulation_counters *counters = emulation_counters(rig->emulation);
    uint64_t answered = counters->calls_answered;
    emulation_receive(rig->emulation, rig->cast.index_of[receiver],
                      rig->wire.names[delivery->from].number, delivery->unitdata.data);
    if (type == GSGW_BSSAP_PAGING_REQUEST && rig_watches(rig, mobile))
        watch_page(rig, mobile, receiver, counters->calls_answered != answered);
}

static bool take_event(void *context, const struct transport_event *event)
{
    struct rig *rig = context;
    if (!session_is_data(event))
        return false;
    struct gsgw_octets m3ua = {event->message, event->length};
    struct delivery delivery;
    enum wire_reading reading = wire_read(&rig->wire, event->link, m3ua, &delivery);
    if (LIKELY(reading == WIRE_BSSAP))
        deliver(rig, &delivery);
    else if (reading == WIRE_UNREADABLE)
        ledger_unreadable(&rig->ledger, event->link, m3ua);
    return true;
}

static bool create_emulation(struct rig *rig, struct rig_mobiles mobiles, struct error *error)
{
    struct emulation_plan plan = {
        .nodes = rig->cast.nodes,
        .node_count = rig->cast.node_count,
        .areas = rig->cast.areas,
        .area_count = rig->cast.region_count * REGION_AREAS,
        .mobile_count = mobiles.count,
        .imsis = mobiles.imsis,
        .hooks = {.context = rig, .send = send_for_node},
    };
    cast_spread_imsis(&plan.first_imsi, 1, mobiles.first);
    gsgw_digits *spread = NULL;
    if (!mobiles.imsis && mobiles.count < SPREAD_BELOW) {
        plan.imsis = spread = calloc(mobiles.count, sizeof *spread);
        if (!spread)
            return error_set(error, "out of memory");
        cast_spread_imsis(spread, mobiles.count, mobiles.first);
    }
    rig->emulation = emulation_create(&plan, error);
    free(spread);
    return rig->emulation != NULL;
}

void rig_apply_conduct(struct rig *rig)
{
    const struct options *options = rig->run->options;
    for (size_t i = 0; i < options->conduct.count; i++) {
        const struct chosen_conduct *chosen = &options->conducts[i];
        for (size_t index = 0; index < rig->cast.node_count; index++)
            if (rig->cast.nodes[index].role == chosen->choice->role &&
                (chosen->node == NO_NODE || chosen->node == rig->cast.node_of[index]))
                emulation_choose(emulation_conduct(rig->emulation, index), chosen->choice,
                                 chosen->word);
    }
}

bool rig_init(struct rig *rig, struct run *run, struct rig_mobiles mobiles, struct error *error)
{
    struct session *session = run->session;
    const struct topology *topology = session->population.topology;
    const bool *played = run->options->played;
    *rig = (struct rig){.run = run,
                        .session = session,
                        .mobiles = mobiles.count,
                        .dead = NO_NODE,
                        .focus = NO_NAME,
                        .heard = calloc(topology->node_count, sizeof *rig->heard)};
    if (!rig->heard || !wire_init(&rig->wire, topology, &session->access) ||
        !ledger_init(&rig->ledger, &rig->wire, played, run->options->window, mobiles.count))
        return error_set(error, "out of memory");
    if (!cast_init(&rig->cast, &rig->wire, played, error) || !create_emulation(rig, mobiles, error))
        return false;
    rig->whole = rig->cast.node_count == topology->node_count;
    rig_apply_conduct(rig);

    /* The run says when mobiles update periodically, and cannot wait minutes for their retries. */
    nanos *timers = emulation_settings(rig->emulation)->timers;
    timers[EMULATION_T3312] = 0;
    timers[EMULATION_T3311] = 250 * MILLISECOND;
    timers[EMULATION_T3302] = SECOND;
    if (rig->whole) { /* only an answer that the gateway drops on purpose takes this long */
        timers[EMULATION_T6_1] = 2 * SECOND;
        timers[EMULATION_T3310] = timers[EMULATION_T3330] = 5 * SECOND / 2;
    }
    return true;
}

void rig_destroy(struct rig *rig)
{
    emulation_destroy(rig->emulation);
    cast_destroy(&rig->cast);
    ledger_destroy(&rig->ledger);
    wire_destroy(&rig->wire);
    free(rig->heard);
    free(rig->watch.mobiles);
}

/* A table gives up hints before it is quite full. Without the control socket it counts as empty. */
static bool table_may_fill(const struct rig *rig)
{
    struct error error;
    json_t *status = client_call(rig->run->control_socket, "status", NULL, NULL, &error);
    uint64_t records = json_integer_value(json_object_get(status, "subscribers"));
    json_decref(status);
    return records + rig->mobiles > rig->run->max_subscribers / 10 * 9;
}

void rig_start(struct rig *rig)
{
    struct session *session = rig->session;
    rig->ledger.table_may_lack = table_may_fill(rig);
    rig->displaced = session->divert;
    rig->displaced_context = session->divert_context;
    session->divert = take_event;
    session->divert_context = rig;
    rig->heard_at = session->now;
    emulation_step(rig->emulation, session->now, 0);
}

void rig_stop(struct rig *rig)
{
    rig->session->divert = rig->displaced;
    rig->session->divert_context = rig->displaced_context;
    ledger_close(&rig->ledger);
}

void rig_turn(struct rig *rig)
{
    struct session *session = rig->session;
    nanos wake = emulation_deadline(rig->emulation);
    if (rig->pacer.rate && rig->pacer.due > session->now)
        wake = min_u64(wake, rig->pacer.due);
    /* An offer of nothing only says how long the turn may sleep. */
    session_turn(session, &(struct offer){.pacer = {.rate = 1, .due = wake}});
    emulation_step(rig->emulation, session->now, TIMERS_PER_TURN);

    nanos timeout = rig->run->options->timeout;
    if (!rig->ledger.awaited)
        rig->heard_at = session->now;
    else if (UNLIKELY(session->now - rig->heard_at > timeout))
        session_fail(session,
                     "nothing came for %g s while %zu message%s awaited: the gateway has lost "
                     "them, or has stalled",
                     (double)timeout / SECOND, rig->ledger.awaited,
                     rig->ledger.awaited == 1 ? " was" : "s were");
}

bool rig_goes_on(const struct rig *rig)
{
    return !rig->session->failed && !*rig->run->interrupts;
}
