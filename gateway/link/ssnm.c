#include "gateway/link/ssnm.h"

#include "gateway/link/announce.h"
#include "gateway/link/congestion.h"
#include "gateway/link/routes.h"
#include "gateway/link/scmg.h"

/* Many peers never say that congestion has ended (3.4.4). */
#define SCON_LIFE (5 * SECOND)

struct news {
    link_id link;
    struct set_state *set;
    enum gsgw_m3ua_type type;
    uint32_t detail; /* SCON: the level; DUPU: the user */
    nanos now;
};

static void set_availability(struct links *links, const struct news *news, node_id node,
                             struct route_state *route, enum availability availability)
{
    if (availability == ROUTE_UNAVAILABLE)
        route->recovering_until = 0;
    if (availability == route->availability)
        return;
    log_line(&links->host.log, LOG_LEVEL_INFO, "link %s: %s for %s", link_name(links, news->link),
             gsgw_m3ua_type_name(news->type), links->topology->nodes[node].name);
    route->availability = availability;
    news->set->audit_due = min_u64(news->set->audit_due, news->now + news->set->link_set->audit);
}

/* A peer speaks only for the nodes behind it. */
static void obey(struct links *links, const struct news *news, node_id node)
{
    struct route_state *route = node == NO_NODE ? NULL : routes_via(links, node, news->set);
    if (!route)
        return;
    struct destination *destination = &links->destinations[node];
    switch (news->type) {
    case GSGW_M3UA_DUNA:
        set_availability(links, news, node, route, ROUTE_UNAVAILABLE);
        break;
    case GSGW_M3UA_DAVA:
        set_availability(links, news, node, route, ROUTE_AVAILABLE);
        break;
    case GSGW_M3UA_DRST:
        set_availability(links, news, node, route, ROUTE_RESTRICTED);
        break;
    case GSGW_M3UA_SCON:
        route->congestion = news->detail;
        route->congested_until = news->now + SCON_LIFE;
        break;
    default:
        if (news->detail == GSGW_M3UA_SI_SCCP)
            scmg_set_prohibited(links, destination, true, news->now);
    }
    routes_review(links, destination, news->now);
}

static bool any_covers(struct gsgw_octets affected, uint32_t point_code)
{
    for (size_t i = 0; i < affected.length / 4; i++)
        if (affected_covers(gsgw_m3ua_u32_at(affected, i), point_code))
            return true;
    return false;
}

/* Node by node, so that a long list of overlapping ranges reviews no node twice. */
static void obey_ranges(struct links *links, const struct news *news, struct gsgw_octets affected)
{
    const struct topology *topology = links->topology;
    const struct link_set *set = news->set->link_set;
    for (unsigned i = 0; i < set->server_count; i++) {
        const struct server *server = &topology->servers[set->first_server + i];
        for (size_t n = 0; n < server->node_count; n++)
            if (any_covers(affected, topology->nodes[server->nodes[n]].point_code))
                obey(links, news, server->nodes[n]);
    }
}

/* False if a value is out of range. */
static bool read_detail(const struct gsgw_m3ua_message *message, struct gsgw_octets affected,
                        uint32_t *detail)
{
    if (message->type == GSGW_M3UA_SCON) {
        *detail = 1; /* the international network has no levels */
        gsgw_m3ua_find_u32(message->parameters, GSGW_M3UA_TAG_CONGESTION, detail);
        *detail &= UINT8_MAX;
        return *detail <= CONGESTION_LEVEL_MAX;
    }
    if (message->type != GSGW_M3UA_DUPU)
        return true;
    gsgw_m3ua_find_u32(message->parameters, GSGW_M3UA_TAG_USER_CAUSE, detail);
    *detail &= UINT16_MAX;
    return affected.length == 4 && affected_mask(gsgw_m3ua_u32_at(affected, 0)) == 0;
}

void ssnm_receive(struct links *links, link_id link, struct gsgw_octets octets,
                  const struct gsgw_m3ua_message *message, nanos now)
{
    struct gsgw_octets affected;
    gsgw_m3ua_find(message->parameters, GSGW_M3UA_TAG_AFFECTED_POINT_CODE, &affected);
    if (message->type == GSGW_M3UA_DAUD) {
        announce_audited(links, link, octets, affected);
        return;
    }
    struct news news = {link, links->traffic[link].set, message->type, 0, now};
    if (!read_detail(message, affected, &news.detail)) {
        aspm_refuse(news.set->aspm, link, GSGW_M3UA_INVALID_PARAMETER_VALUE, octets, NULL);
        return;
    }
    for (size_t i = 0; i < affected.length / 4; i++) {
        uint32_t entry = gsgw_m3ua_u32_at(affected, i);
        if (affected_mask(entry)) {
            obey_ranges(links, &news, affected);
            return;
        }
        obey(links, &news, topology_by_point_code(links->topology, entry).node);
    }
}

/* Returns whether there was anything to ask. */
static bool audit_server(struct links *links, struct set_state *set, server_id id)
{
    const struct server *server = &links->topology->servers[id];
    link_mask active = aspm_active(set->aspm, id);
    uint32_t *point_codes = links->announcements.point_codes;
    size_t count = 0;
    for (size_t i = 0; active && i < server->node_count; i++)
        if (routes_via(links, server->nodes[i], set)->availability != ROUTE_AVAILABLE)
            point_codes[count++] = links->topology->nodes[server->nodes[i]].point_code;
    if (count)
        aspm_send_ssnm(set->aspm, set->link_set->first_link + __builtin_ctz(active), GSGW_M3UA_DAUD,
                       point_codes, count, 0);
    return count;
}

void ssnm_audit(struct links *links, struct set_state *set, nanos now)
{
    set->audit_due = NEVER;
    if (set->link_set->role == M3UA_ROLE_SG)
        return;
    for (unsigned i = 0; i < set->link_set->server_count; i++)
        if (audit_server(links, set, set->link_set->first_server + i))
            set->audit_due = now + set->link_set->audit;
}
