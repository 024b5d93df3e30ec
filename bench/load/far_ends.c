#include "bench/load/far_ends.h"

#include <stdlib.h>

#define AUDIT_BATCH 64

static struct aspm *aspm_of(const struct far_ends *ends, link_id link)
{
    return ends->sets[ends->topology->links[link].link_set];
}

/* Override has one active link by definition, and a broadcast to several would be duplicates. */
static bool uses_one_link(const struct link_set *set)
{
    return set->traffic_mode == TRAFFIC_MODE_OVERRIDE ||
           set->traffic_mode == TRAFFIC_MODE_BROADCAST;
}

static link_mask active_links(const struct far_ends *ends, server_id server)
{
    return aspm_active(ends->sets[ends->topology->servers[server].link_set], server);
}

static void server_changed(void *context, server_id server, nanos now)
{
    (void)now;
    struct far_ends *ends = context;
    if (ends->topology->servers[server].link_set != ends->withdrawn &&
        ends->in_use[server] & ~active_links(ends, server)) {
        ends->disturbed = server;
        ends->is_disturbed = true;
    }
}

bool far_ends_init(struct far_ends *ends, const struct topology *topology, const bool *played,
                   const struct sender *sender, struct log log, struct error *error)
{
    *ends = (struct far_ends){
        .topology = topology,
        .played = played,
        .withdrawn = NO_LINK_SET,
        .sets = calloc(topology->link_set_count, sizeof(struct aspm *)),
        .streams = calloc(topology->link_count, sizeof *ends->streams),
        .in_use = calloc(topology->server_count, sizeof *ends->in_use),
    };
    if (!ends->sets || !ends->streams || !ends->in_use)
        return error_set(error, "out of memory");

    for (size_t id = 0; id < topology->link_set_count; id++) {
        struct link_set set = topology->link_sets[id];
        set.role = aspm_opposite_role(set.role);
        ends->sets[id] = aspm_create(&(struct aspm_setup){.topology = topology,
                                                          .set = &set,
                                                          .far_end = true,
                                                          .sender = sender,
                                                          .log = log,
                                                          .changed = server_changed,
                                                          .context = ends});
        if (!ends->sets[id])
            return error_set(error, "out of memory");
        for (size_t i = 1; uses_one_link(&set) && i < set.link_count; i++)
            aspm_block(ends->sets[id], set.first_link + i, true, 0);
    }
    return true;
}

void far_ends_destroy(struct far_ends *ends)
{
    for (size_t id = 0; ends->sets && id < ends->topology->link_set_count; id++)
        if (ends->sets[id])
            aspm_destroy(ends->sets[id]);
    free(ends->sets);
    free(ends->streams);
    free(ends->in_use);
}

/* Every node is played, so whatever the gateway asks about is available. */
static void answer_audit(struct aspm *aspm, link_id link, const struct gsgw_m3ua_message *audit)
{
    struct gsgw_octets asked;
    gsgw_m3ua_find(audit->parameters, GSGW_M3UA_TAG_AFFECTED_POINT_CODE, &asked);
    uint32_t point_codes[AUDIT_BATCH];
    for (size_t first = 0, all = asked.length / 4; first < all; first += AUDIT_BATCH) {
        size_t count = min_u64(all - first, AUDIT_BATCH);
        for (size_t i = 0; i < count; i++)
            point_codes[i] = gsgw_m3ua_u32_at(asked, first + i);
        aspm_send_ssnm(aspm, link, GSGW_M3UA_DAVA, point_codes, count, 0);
    }
}

void far_ends_handle(struct far_ends *ends, const struct transport_event *event, nanos now)
{
    struct aspm *aspm = aspm_of(ends, event->link);
    union aspm_input input;
    if (event->kind == TRANSPORT_UP) {
        ends->streams[event->link] = event->streams;
        aspm_connected(aspm, event->link, event->streams, event->has_streams, now);
    } else if (event->kind == TRANSPORT_DOWN) {
        aspm_disconnected(aspm, event->link, now);
    } else if (aspm_receive(aspm, event->link, event->stream, event->message, event->length, now,
                            &input) == ASPM_SSNM &&
               input.message.type == GSGW_M3UA_DAUD) {
        answer_audit(aspm, event->link, &input.message);
    }
    ends->deadline = min_u64(ends->deadline, aspm_deadline(aspm));
}

void far_ends_step(struct far_ends *ends, nanos now)
{
    if (LIKELY(now < ends->deadline))
        return;
    ends->deadline = NEVER;
    for (size_t id = 0; id < ends->topology->link_set_count; id++)
        ends->deadline = min_u64(ends->deadline, aspm_step(ends->sets[id], now));
}

link_id far_ends_awaited(const struct far_ends *ends)
{
    const struct topology *topology = ends->topology;
    for (size_t server = 0; server < topology->server_count; server++) {
        const struct link_set *set = &topology->link_sets[topology->servers[server].link_set];
        unsigned wanted = uses_one_link(set) ? 1 : (1U << set->link_count) - 1;
        unsigned missing = wanted & ~active_links(ends, server);
        if (missing && (!ends->played || ends->played[set->first_link]))
            return set->first_link + __builtin_ctz(missing);
    }
    return NO_LINK;
}

enum link_state far_ends_state(const struct far_ends *ends, link_id link)
{
    return aspm_link_state(aspm_of(ends, link), link);
}

void far_ends_open(struct far_ends *ends, struct access *access)
{
    const struct topology *topology = ends->topology;
    for (size_t server = 0; server < topology->server_count; server++) {
        link_id first = topology->link_sets[topology->servers[server].link_set].first_link;
        ends->in_use[server] = active_links(ends, server);
        for (unsigned links = ends->in_use[server]; links; links &= links - 1) {
            link_id link = first + __builtin_ctz(links);
            access_open(access, server, link, ends->streams[link]);
        }
    }
}

void far_ends_withdraw(struct far_ends *ends, link_set_id id, bool withdrawn, nanos now)
{
    const struct link_set *set = &ends->topology->link_sets[id];
    ends->withdrawn = id;
    for (size_t i = 0; i < (uses_one_link(set) ? 1 : set->link_count); i++)
        aspm_block(ends->sets[id], set->first_link + i, withdrawn, now);
    ends->deadline = now;
}
