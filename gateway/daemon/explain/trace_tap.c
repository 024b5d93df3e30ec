/* A worker's part in a trace: it matches and copies, and neither formats nor waits. */
#include "dataplane/io/clock.h"
#include "gateway/daemon/explain/trace.h"
#include "gateway/daemon/gateway.h"
#include "gateway/link/glimpse.h"

#define NOBODY ((struct owner){NO_NODE, NO_POOL})

struct sighting {
    struct owner from, to;
    gsgw_digits imsi;
    link_id link;
    bool management;
};

static bool is_named(const struct topology *topology, struct owner owner, const char *name)
{
    pool_id pool = owner.node != NO_NODE ? topology->nodes[owner.node].pool : owner.pool;
    return (owner.node != NO_NODE && strcmp(topology->nodes[owner.node].name, name) == 0) ||
           (pool != NO_POOL && strcmp(topology->pools[pool].name, name) == 0);
}

static bool leads_to(const struct topology *topology, const struct link_set *set, const char *name)
{
    const struct server *server = &topology->servers[set->first_server];
    for (const struct server *end = server + set->server_count; server < end; server++)
        for (size_t i = 0; i < server->node_count; i++)
            if (is_named(topology, (struct owner){server->nodes[i], NO_POOL}, name))
                return true;
    return false;
}

static bool matches(const struct topology *topology, const struct trace *trace,
                    const struct sighting *seen)
{
    if (trace->imsi && trace->imsi != seen->imsi)
        return false;
    if (!*trace->name || is_named(topology, seen->from, trace->name) ||
        is_named(topology, seen->to, trace->name))
        return true;
    if (seen->link >= topology->link_count)
        return false;
    const struct link_set *set = &topology->link_sets[topology->links[seen->link].link_set];
    return strcmp(set->name, trace->name) == 0 ||
           ((seen->management || set->node != NO_NODE) && leads_to(topology, set, trace->name));
}

static void copy_name(const struct topology *topology, struct owner owner,
                      char name[TOPOLOGY_NAME_SIZE])
{
    if (owner.pool != NO_POOL)
        memcpy(name, topology->pools[owner.pool].name, TOPOLOGY_NAME_SIZE);
    else if (owner.node != NO_NODE)
        memcpy(name, topology->nodes[owner.node].name, TOPOLOGY_NAME_SIZE);
}

/* The first address of each end stands for all its paths. */
static void find_addresses(const struct plan *plan, link_id link, struct trace_record *record)
{
    const struct plan_link *planned = &plan->links[link];
    record->peer = planned->remote.at[0];
    record->gateway = ip_is_v4(&record->peer) ? ip_from_v4((const uint8_t[4]){0}) : record->gateway;
    for (size_t i = 0; i < (planned->dials ? 1 : plan->listener_count); i++) {
        const struct ip_list *own =
            planned->dials ? &planned->local : &plan->listeners[i].addresses;
        for (size_t k = 0; k < own->count; k++) {
            if (ip_is_v4(&own->at[k]) == ip_is_v4(&record->peer)) {
                record->gateway = own->at[k];
                return;
            }
        }
    }
}

static void fill(const struct worker *worker, const struct sighting *seen,
                 struct trace_record *record)
{
    const struct topology *topology = worker->topology;
    record->time = clock_now();
    record->imsi = seen->imsi;
    copy_name(topology, seen->from, record->from);
    copy_name(topology, seen->to, record->to);
    if (record->fate != FATE_SENT)
        return;
    record->link_number = seen->link;
    memcpy(record->link, topology->links[seen->link].name, sizeof record->link);
    find_addresses(&worker->gateway->config->plan, seen->link, record);
}

/* `start` has the fields that `seen` does not give. */
static void offer(struct worker *worker, const struct sighting *seen,
                  const struct trace_record *start, const uint8_t *octets)
{
    for (size_t i = 0; i < TRACES_MAX; i++) {
        struct trace *trace = worker->witness.traces[i];
        if (!trace || !matches(worker->topology, trace, seen))
            continue;
        struct trace_lane *lane = &trace->lanes[worker->index];
        struct trace_record *record = mailbox_put(&lane->mailbox, sizeof *record + start->length);
        if (!record) {
            counter_add(&lane->lost, 1);
            continue;
        }
        *record = *start;
        fill(worker, seen, record);
        if (octets)
            memcpy(record->octets, octets, start->length);
        mailbox_post(&lane->mailbox);
    }
}

void traces_see(struct worker *worker, link_id link, bool incoming, struct gsgw_octets m3ua)
{
    const struct topology *topology = worker->topology;
    struct message message;
    struct glimpse glimpse = {.from = NOBODY, .to = NOBODY};
    bool is_data = glimpse_read(m3ua, link, &message);
    if (is_data)
        glimpse = glimpse_of(topology, &message);
    node_id near = incoming ? glimpse.from.node : glimpse.to.node;
    offer(worker, &(struct sighting){glimpse.from, glimpse.to, glimpse.imsi, link, !is_data},
          &(struct trace_record){.incoming = incoming,
                                 .draft = near != NO_NODE &&
                                          topology->nodes[near].dialect != DIALECT_TS29018,
                                 .gs = glimpse.gs.length,
                                 .length = m3ua.length},
          m3ua.at);
}

void traces_hear(struct worker *worker, const struct event *event, link_id link)
{
    struct sighting seen = {.from = {event->source, NO_POOL},
                            .to = {event->target, NO_POOL},
                            .imsi = event->imsi == GSGW_DIGITS_EMPTY ? 0 : event->imsi,
                            .link = link};
    if (event->flags & EVENT_UNCHOSEN)
        seen.to = (struct owner){NO_NODE, worker->topology->nodes[event->target].pool};
    offer(worker, &seen, &(struct trace_record){.fate = event->fate, .type = event->type}, NULL);
}
