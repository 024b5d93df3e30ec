#include "dataplane/net/stack.h"

void neighbours_init(struct neighbours *neighbours, size_t longest_frame)
{
    TAILQ_INIT(&neighbours->solicited);
    pool_init(&neighbours->held_blocks, longest_frame + FIFO_OVERHEAD);
}

void neighbours_destroy(struct neighbours *neighbours)
{
    pool_destroy(&neighbours->held_blocks);
}

/* The entry for this address on this link; else the place that it would take, which may be busy. */
static struct neighbour *look_up(struct net *net, const struct ip_address *address, uint16_t port,
                                 uint16_t vlan, bool *found)
{
    struct neighbour *first = &net->neighbours.slots[ip_hash(address, net->seed) % NEIGHBOUR_SLOTS];
    struct neighbour *victim = first;
    for (struct neighbour *entry = first; entry < first + NEIGHBOUR_WINDOW; entry++) {
        *found = entry->occupied && ip_equal(&entry->address, address) &&
                 entry->station.port == port && entry->station.vlan == vlan;
        if (*found)
            return entry;
        if (victim->occupied && (!entry->occupied || entry->used < victim->used))
            victim = entry;
    }
    return victim;
}

static void stop_soliciting(struct net *net, struct neighbour *neighbour)
{
    if (neighbour->solicitations)
        TAILQ_REMOVE(&net->neighbours.solicited, neighbour, in_solicited);
    neighbour->solicitations = 0;
}

static void forget(struct net *net, struct neighbour *neighbour)
{
    stop_soliciting(net, neighbour);
    counter_add(&net->counters[NET_UNRESOLVED], neighbour->held.count);
    fifo_clear(&neighbour->held, &net->neighbours.held_blocks);
    if (neighbour->resolved)
        forget_routes(net);
    *neighbour = (struct neighbour){0};
}

static void occupy(struct net *net, struct neighbour *place, const struct ip_address *address,
                   uint16_t port, uint16_t vlan)
{
    forget(net, place);
    *place = (struct neighbour){
        .address = *address, .station = {.port = port, .vlan = vlan}, .occupied = true};
}

static void solicit(struct net *net, struct neighbour *neighbour, bool in_private)
{
    uint8_t earlier = neighbour->solicitations;
    stop_soliciting(net, neighbour);
    neighbour->solicitations = earlier + 1;
    neighbour->solicited = net->now;
    TAILQ_INSERT_TAIL(&net->neighbours.solicited, neighbour, in_solicited);

    const struct mac *known = in_private ? &neighbour->station.mac : NULL;
    if (ip_is_v4(&neighbour->address))
        arp_solicit(net, neighbour->asker, &neighbour->address, known);
    else
        discovery_solicit(net, neighbour->asker, &neighbour->address, known);
    tally(net, NET_SOLICITATIONS);
}

struct neighbour *neighbour_use(struct net *net, const struct next_hop *hop, bool doubted)
{
    uint16_t port = hop->interface->port, vlan = hop->interface->plan.vlan;
    bool found;
    struct neighbour *neighbour = look_up(net, &hop->neighbour, port, vlan, &found);
    if (!found)
        occupy(net, neighbour, &hop->neighbour, port, vlan);
    neighbour->used = net->now;
    neighbour->asker = hop->interface;
    bool fresh = neighbour->resolved && net->now - neighbour->confirmed < NEIGHBOUR_FRESH;
    /* A stale neighbour is first asked in private, then in public in case it has moved. */
    if ((doubted || !fresh) && !neighbour->solicitations)
        solicit(net, neighbour, neighbour->resolved && !doubted);
    return neighbour;
}

struct neighbour *neighbour_find(struct net *net, const struct next_hop *hop)
{
    bool found;
    struct neighbour *neighbour =
        look_up(net, &hop->neighbour, hop->interface->port, hop->interface->plan.vlan, &found);
    return found ? neighbour : NULL;
}

uint8_t *neighbour_hold(struct net *net, struct neighbour *neighbour, size_t length)
{
    struct pool *blocks = &net->neighbours.held_blocks;
    uint8_t *frame = NULL;
    if (neighbour->held.bytes + length <= NEIGHBOUR_HELD_BYTES &&
        blocks->taken < NEIGHBOUR_HELD_BLOCKS)
        frame = fifo_push(&neighbour->held, blocks, length);
    if (!frame)
        tally(net, NET_UNRESOLVED);
    return frame;
}

static void release_held(struct net *net, struct neighbour *neighbour)
{
    size_t length;
    for (const uint8_t *held; (held = fifo_front(&neighbour->held, &length));) {
        uint8_t *frame = frame_buffer(net, neighbour->station.port);
        if (frame) {
            memcpy(frame, held, length);
            memcpy(frame, &neighbour->station.mac, MAC_SIZE);
            frame_send(net, neighbour->station.port, frame, length);
        } else {
            tally(net, NET_UNRESOLVED);
        }
        fifo_pop(&neighbour->held, &net->neighbours.held_blocks);
    }
}

void net_learn(struct net *net, const struct net_binding *binding)
{
    const struct net_station *station = &binding->station;
    bool found;
    struct neighbour *neighbour =
        look_up(net, &binding->address, station->port, station->vlan, &found);
    if (!found) {
        /* What others tell us unasked never displaces a neighbour that is in use. */
        bool busy = neighbour->used && net->now - neighbour->used < NEIGHBOUR_FRESH;
        if (!binding->add || busy)
            return;
        occupy(net, neighbour, &binding->address, station->port, station->vlan);
    }
    if (neighbour->resolved && !mac_equal(&neighbour->station.mac, &station->mac)) {
        if (!binding->override)
            return;
        tally(net, NET_NEIGHBOUR_MOVES);
        forget_routes(net);
    }
    neighbour->station = *station;
    neighbour->resolved = true;
    neighbour->confirmed = net->now;
    stop_soliciting(net, neighbour);
    release_held(net, neighbour);
}

void neighbour_heard(struct net *net, const struct net_binding *binding)
{
    bool is_rival = own_interface(net, &binding->address, &binding->station);
    if (is_rival && net->host.rival)
        net->host.rival(net->host.context, &binding->station);
    if (!net->serving)
        return;
    if (!is_rival) {
        net_learn(net, binding);
        net->host.learned(net->host.context, binding);
        return;
    }
    char text[IP_TEXT_SIZE];
    const uint8_t *mac = binding->station.mac.octets;
    tally(net, NET_ADDRESS_CONFLICTS);
    log_line(net->host.log, LOG_LEVEL_WARNING,
             "the host at %02x:%02x:%02x:%02x:%02x:%02x also uses our address %s: "
             "give one of the two another address",
             mac[0], mac[1], mac[2], mac[3], mac[4], mac[5], ip_format(&binding->address, text));
}

nanos neighbours_deadline(const struct neighbours *neighbours)
{
    const struct neighbour *first = TAILQ_FIRST(&neighbours->solicited);
    return first ? first->solicited + NEIGHBOUR_RETRY : NEVER;
}

void neighbours_poll(struct net *net)
{
    while (neighbours_deadline(&net->neighbours) <= net->now) {
        struct neighbour *neighbour = TAILQ_FIRST(&net->neighbours.solicited);
        if (neighbour->solicitations < NEIGHBOUR_SOLICITATIONS) {
            solicit(net, neighbour, false);
        } else {
            tally(net, NET_NEIGHBOUR_FAILURES);
            forget(net, neighbour);
        }
    }
}
