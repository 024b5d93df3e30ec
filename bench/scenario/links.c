#include "bench/scenario/links.h"

#include "bench/scenario/envelope.h"

#define LINGER (100 * MILLISECOND)

static const struct topology *topology_of(const struct link_courier *links)
{
    return links->run->session->access.topology;
}

static bool goes_on(const struct link_courier *links)
{
    return !links->run->session->failed && !*links->run->interrupts;
}

static void turn(struct link_courier *links)
{
    session_turn(links->run->session, &(struct offer){0});
}

static void capture_message(struct link_courier *links, link_id link, bool to_gateway,
                            struct gsgw_octets message)
{
    const struct plan_link *planned = &links->run->session->plan->links[link];
    capture_add(links->capture, &(struct capture_packet){.link = link,
                                                         .peer = planned->local.at[0],
                                                         .gateway = planned->remote.at[0],
                                                         .to_gateway = to_gateway,
                                                         .message = message});
}

static bool send_from(struct link_courier *links, node_id node, const struct letter *letter)
{
    const struct access *access = &links->run->session->access;
    struct envelope envelope;
    if (!envelope_seal(access, links->run->options->addressing, node, letter->peer, letter->imsi,
                       (struct gsgw_octets){letter->octets, letter->length}, &envelope) ||
        !envelope_send(access, &envelope))
        return false;
    capture_message(links, envelope.link, true,
                    (struct gsgw_octets){envelope.octets, envelope.length});
    return true;
}

static void put_in_inbox(struct link_courier *links, const struct letter *letter)
{
    if (links->waiting < INBOX_MAX)
        links->inbox[links->waiting++] = *letter;
}

static void acknowledge_reset(struct link_courier *links, node_id member, gsgw_digits sgsn)
{
    struct letter ack = {.peer = sgsn};
    ack.length = gsgw_bssap_encode(
        &(struct gsgw_bssap_message){.type = GSGW_BSSAP_RESET_ACK,
                                     .present = GSGW_IE_BIT(GSGW_IE_VLR_NUMBER),
                                     .vlr_number = topology_of(links)->nodes[member].number},
        ack.octets, sizeof ack.octets);
    send_from(links, member, &ack);
    links->members_to_reset -= links->members_to_reset > 0;
}

static void take_pool_ack(struct link_courier *links, const struct letter *ack)
{
    if (links->pool_ack == ACK_WANTED) {
        links->held_ack = *ack;
        links->pool_ack = ACK_HELD;
    } else if (links->pool_ack == ACK_DUE) {
        put_in_inbox(links, ack);
        links->pool_ack = ACK_UNWANTED;
    }
}

static void take_letter(struct link_courier *links, const struct contents *contents)
{
    const struct topology *topology = topology_of(links);
    const struct node *node = &topology->nodes[contents->node];
    struct letter letter = {.part = cast_part_of(links->cast, contents->node),
                            .node = node->name,
                            .peer = contents->from,
                            .length = contents->message.length};
    memcpy(letter.octets, contents->message.at, letter.length);
    if (gsgw_bssap_imsi(letter.octets, letter.length, &letter.imsi) &&
        !scenario_owns_imsi(letter.imsi))
        return; /* a late probe, or what the gateway has kept from a load */
    if (letter.octets[0] == GSGW_BSSAP_RESET_INDICATION && letter.part == PARTS &&
        node->role == ROLE_VLR && node->pool != NO_POOL)
        acknowledge_reset(links, contents->node, contents->from);
    else if (letter.octets[0] == GSGW_BSSAP_RESET_ACK &&
             topology_by_number(topology, contents->from).pool != NO_POOL)
        take_pool_ack(links, &letter);
    else
        put_in_inbox(links, &letter);
}

static bool take(void *context, const struct transport_event *event)
{
    if (!session_is_data(event))
        return false;
    struct link_courier *links = context;
    const struct arrival *arrival =
        &(struct arrival){.octets = event->message, .length = event->length, .link = event->link};
    const char *link = links->run->session->plan->links[arrival->link].name;
    struct contents contents;
    enum contents_kind kind = envelope_open(&links->run->session->access, arrival, &contents);
    capture_message(links, arrival->link, false,
                    (struct gsgw_octets){arrival->octets, arrival->length});
    if (kind == CONTENTS_GS && links->cast)
        take_letter(links, &contents);
    else if (kind == CONTENTS_RETURNED)
        snprintf(links->trouble, sizeof links->trouble, "the gateway returned it: %s",
                 gsgw_sccp_cause_name(contents.return_cause));
    else if (kind == CONTENTS_MISROUTED || kind == CONTENTS_MALFORMED)
        snprintf(links->trouble, sizeof links->trouble, "a %s message on link %s",
                 kind == CONTENTS_MISROUTED ? "misrouted" : "malformed", link);
    return true;
}

static void watch_pool_reset(struct link_courier *links, const struct letter *letter)
{
    const struct topology *topology = topology_of(links);
    pool_id called = topology_by_number(topology, letter->peer).pool;
    if (letter->octets[0] == GSGW_BSSAP_RESET_INDICATION && called != NO_POOL) {
        links->members_to_reset = topology->pools[called].member_count - 1;
        links->pool_ack = ACK_WANTED;
    }
    if (letter->octets[0] == GSGW_BSSAP_RESET_ACK && links->pool_ack != ACK_UNWANTED) {
        bool has_come = links->pool_ack == ACK_HELD;
        links->pool_ack = ACK_DUE;
        if (has_come)
            take_pool_ack(links, &links->held_ack);
    }
}

static bool post(void *context, const struct letter *letter, struct error *error)
{
    struct link_courier *links = context;
    const struct session *session = links->run->session;
    const struct actor *actor = &links->cast->actors[letter->part];
    if (links->pacer.rate) {
        while (session->now < links->pacer.due && goes_on(links))
            turn(links);
        links->pacer.due = session->now;
        pacer_advance(&links->pacer, 1);
    }
    watch_pool_reset(links, letter);
    return send_from(links, actor->node, letter) ||
           error_set(error, "nothing, since %s could not send it", actor->name);
}

static bool collect(void *context, bool waits, struct letter *letter, struct error *error)
{
    struct link_courier *links = context;
    const struct session *session = links->run->session;
    nanos timeout = links->run->options->timeout, since = session->now;
    while (waits && (!links->waiting || links->members_to_reset)) {
        if (links->trouble[0])
            return error_set(error, "%s", links->trouble);
        if (!goes_on(links))
            return error_set(error, "nothing before the run was stopped");
        links->timed_out = session->now - since > timeout;
        if (links->timed_out)
            return error_set(error, "nothing within %g s%s", (double)timeout / SECOND,
                             links->waiting ? " at some of the pool's members" : "");
        turn(links);
    }
    if (!links->waiting)
        return error_set(error, "nothing");
    *letter = links->inbox[0];
    memmove(links->inbox, links->inbox + 1, --links->waiting * sizeof *links->inbox);
    return true;
}

struct courier link_courier_open(struct link_courier *links, struct run *run,
                                 struct capture *capture)
{
    *links =
        (struct link_courier){.run = run, .capture = capture, .pacer.rate = run->options->rate};
    run->session->divert = take;
    run->session->divert_context = links;
    run->session->loading = true;
    return (struct courier){links, post, collect};
}

void link_courier_close(struct link_courier *links)
{
    links->run->session->divert = NULL;
    links->run->session->loading = false;
}

void link_courier_begin(struct link_courier *links, const struct cast *cast)
{
    links->cast = cast;
    links->members_to_reset = 0;
    links->pool_ack = ACK_UNWANTED;
}

bool link_courier_falls_silent(struct link_courier *links, struct error *error)
{
    const struct session *session = links->run->session;
    for (nanos since = session->now; session->now - since < LINGER && goes_on(links);)
        turn(links);
    bool is_silent = !links->waiting && !links->trouble[0];
    if (links->waiting)
        error_set(error, "after the last scenario a surplus %s came at %s",
                  gsgw_bssap_type_name(links->inbox[0].octets[0]), links->inbox[0].node);
    else if (!is_silent)
        error_set(error, "%s", links->trouble);
    links->waiting = 0;
    links->trouble[0] = 0;
    return is_silent;
}
