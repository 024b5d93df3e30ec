/* The ha section. */
#include "gateway/config/resolve.h"
#include "gateway/config/secret.h"

/* So many heartbeats in a row must go missing before a takeover. */
#define INTERVALS_MIN 4

static bool resolve_heartbeat(struct loader *loader, const struct heartbeat_settings *given,
                              struct heartbeat_config *heartbeat)
{
    const struct endpoint *local = &given->local, *peer = &given->peer;
    if (ip_is_v4(&local->address) != ip_is_v4(&peer->address))
        return refuse(loader, LINE_OF(given, peer),
                      "the heartbeat's local and peer are of different IP versions; expected one");
    if (address_is_any(&peer->address) ||
        (ip_equal(&local->address, &peer->address) && local->port == peer->port))
        return refuse(loader, LINE_OF(given, peer),
                      "the heartbeat's peer is this instance; expected the other one's local");
    if (find_port_address(loader, &local->address))
        return refuse(loader, LINE_OF(given, local),
                      "the heartbeat's local address belongs to a DPDK port; expected one of the "
                      "kernel's, since a standby is silent on its ports");
    *heartbeat = (struct heartbeat_config){.on = true,
                                           .local = local->address,
                                           .local_port = local->port,
                                           .peer = peer->address,
                                           .peer_port = peer->port};
    KEEP(heartbeat->secret_file, given->secret_file);
    return try_secret(loader, LINE_OF(given, secret_file), "secret_file", given->secret_file,
                      HEARTBEAT_SECRET_MIN);
}

bool resolve_ha(struct loader *loader, const struct ha_settings *given)
{
    struct ha_config *ha = &loader->config->ha;
    if (!given->origin.present)
        return true;
    ha->on = true;
    ha->mode = given->mode;
    ha->interval = given->timers.interval;
    ha->takeover_after = given->timers.takeover_after;
    KEEP(ha->instance, given->instance);
    KEEP(ha->network, network_name(loader->config->topology).text);
    KEEP(ha->program, given->program);
    if (ha->takeover_after < INTERVALS_MIN * ha->interval)
        return refuse(loader, LINE_OF(&given->timers, takeover_after),
                      "takeover_after is %s; expected at least %d times interval, which is %s",
                      duration_text(ha->takeover_after).text, INTERVALS_MIN,
                      duration_text(ha->interval).text);
    if (given->program && given->program[0] != '/')
        return refuse(loader, LINE_OF(given, program), "program is %s; expected an absolute path",
                      quoted(given->program).text);
    if (!resolve_redis(loader, given, &ha->redis))
        return false;
    return !given->heartbeat.origin.present ||
           resolve_heartbeat(loader, &given->heartbeat, &ha->heartbeat);
}
