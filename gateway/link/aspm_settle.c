/* What follows from the two halves' masks: who carries DATA, and when the next timer is due. */
#include "gateway/link/aspm_state.h"

static void settle_server(struct aspm *aspm, struct aspm_server *server, link_mask blocked,
                          nanos now)
{
    /* In a double exchange, our own activation only says that we will receive (4.3). */
    link_mask active = server->peer_active;
    if (aspm->set.role != M3UA_ROLE_IPSP_DOUBLE)
        active |= server->own_active;
    active &= ~blocked;

    /* DATA may follow an ASPAC at once, and may overtake an ASPAC-ACK on another stream. */
    server->accepting =
        server->peer_active | server->activating | server->own_active | server->requested;

    if (active == server->active && server->activating == server->reported_activating)
        return;
    server->active = active;
    server->reported_activating = server->activating;
    if (aspm->setup.changed)
        aspm->setup.changed(aspm->setup.context, aspm->set.first_server + (server - aspm->servers),
                            now);
}

static struct aspm_server *implied_server(const struct aspm *aspm, const struct aspm_link *link)
{
    struct aspm_server *found = NULL;
    size_t count = 0;
    FOR_EACH_SERVER (server, aspm) {
        if (!((server->accepting | server->lingering) & link->bit))
            continue;
        if (server == aspm->contextless)
            return server;
        found = server;
        count++;
    }
    if (count == 0)
        return aspm->servers;
    return count == 1 ? found : NULL;
}

static void settle_link(struct aspm *aspm, struct aspm_link *link)
{
    static const char *const names[] = {
        [LINK_ASP_DOWN] = "ASP-DOWN",
        [LINK_ASP_INACTIVE] = "ASP-INACTIVE",
        [LINK_ASP_ACTIVE] = "ASP-ACTIVE",
    };
    link->implied = implied_server(aspm, link);
    enum link_state state = aspm_link_state(aspm, link->id);
    if (state != link->logged && state != LINK_DISCONNECTED && link->logged != LINK_DISCONNECTED)
        log_line(&aspm->setup.log, LOG_LEVEL_INFO, "link %s: %s", link->link->name, names[state]);
    link->logged = state;
}

static void plan_deadline(struct aspm *aspm)
{
    nanos deadline = NEVER;
    FOR_EACH_SERVER (server, aspm)
        deadline = min_u64(deadline, server->recovery_due);
    FOR_EACH_LINK (link, aspm)
        deadline =
            min_u64(min_u64(deadline, link->answer_due), min_u64(link->beat_due, link->drain_due));
    aspm->deadline = deadline;
}

void aspm_settle(struct aspm *aspm, nanos now)
{
    link_mask blocked = 0;
    FOR_EACH_LINK (link, aspm)
        blocked |= aspm_is_barred(aspm, link) ? link->bit : 0;
    requester_settle(aspm, now);
    FOR_EACH_SERVER (server, aspm) {
        responder_settle(aspm, server, now);
        settle_server(aspm, server, blocked, now);
    }
    FOR_EACH_LINK (link, aspm)
        settle_link(aspm, link);
    plan_deadline(aspm);
}
