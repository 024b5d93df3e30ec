/* The ha section. */
#include "gateway/config/redis_url.h"
#include "gateway/config/resolve.h"
#include "gateway/config/secret.h"

/* So many heartbeats in a row must go missing before a takeover. */
#define INTERVALS_MIN 4

#define KEEP(to, text) snprintf(to, sizeof(to), "%s", (text) ? (text) : "")

/* Only a warning: the file may be checked, or read by gsgw-load, where the secrets are not. */
static bool try_secret(struct loader *loader, unsigned line, const char *key, const char *path,
                       size_t shortest)
{
    char secret[HA_SECRET_SIZE];
    struct error error;
    bool usable = !path || secret_read(key, path, shortest, secret, &error);
    explicit_bzero(secret, sizeof secret);
    return usable || caution(loader, line, "%s; gsgw does not start without it", error.text);
}

static bool resolve_login(struct loader *loader, unsigned line, const char *user,
                          const char *password_file, struct redis_login *login)
{
    if ((user && *login->user) || (password_file && *login->password))
        return refuse(loader, line,
                      "the user or the password is given both in the URL and by a key; expected "
                      "it once");
    if (user)
        KEEP(login->user, user);
    KEEP(login->password_file, password_file);
    if (*login->user && !*login->password && !password_file)
        return refuse(loader, line, "a Redis user has no password; expected password_file");
    if (*login->password)
        return caution(loader, line,
                       "whoever reads this file has the password of Redis; put it in "
                       "password_file");
    return try_secret(loader, line, "password_file", password_file, 1);
}

static bool resolve_sentinel(struct loader *loader, const struct sentinel_settings *given,
                             struct redis_config *redis)
{
    if (!given->origin.present)
        return true;
    if (redis->server.port != REDIS_PORT)
        return refuse(loader, given->origin.line,
                      "with sentinel, redis has the master's name in place of a host, and no port; "
                      "expected such as redis://mymaster");
    redis->sentinel_count = given->addresses.count;
    memcpy(redis->sentinels, given->addresses.at,
           given->addresses.count * sizeof *redis->sentinels);
    return resolve_login(loader, given->origin.line, given->user, given->password_file,
                         &redis->sentinel_login);
}

static bool resolve_tls(struct loader *loader, const struct ha_settings *ha, struct redis_tls *tls)
{
    const struct tls_settings *given = &ha->tls;
    if (tls->on && !redis_has_tls)
        return refuse(loader, LINE_OF(ha, redis),
                      "TLS (rediss://) is not built in; build with a hiredis that has hiredis_ssl, "
                      "or reach Redis through a local TLS proxy");
    if (given->origin.present && !tls->on)
        return refuse(loader, given->origin.line,
                      "tls is given, but redis would be reached in the clear; expected rediss://");
    if (!given->certificate_file != !given->key_file)
        return refuse(
            loader, given->origin.line,
            "tls has only one of certificate_file and key_file; expected both or neither");
    KEEP(tls->ca_file, given->ca_file);
    KEEP(tls->certificate_file, given->certificate_file);
    KEEP(tls->key_file, given->key_file);
    KEEP(tls->server_name, given->server_name);
    return true;
}

static bool resolve_redis(struct loader *loader, const struct ha_settings *given,
                          struct redis_config *redis)
{
    redis_url_read(given->redis, redis);
    KEEP(redis->prefix, given->prefix);
    redis->timeout = given->timers.redis_timeout;
    unsigned line =
        GIVEN(given, password_file) ? LINE_OF(given, password_file) : LINE_OF(given, redis);
    return resolve_tls(loader, given, &redis->tls) &&
           resolve_login(loader, line, given->user, given->password_file, &redis->login) &&
           resolve_sentinel(loader, &given->sentinel, redis);
}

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

static bool warn_of_weak_probe(struct loader *loader, const struct ha_settings *given)
{
    const struct plan *plan = &loader->config->plan;
    if (given->mode == HA_OWN_ADDRESSES || (plan->port_count == 0 && plan->listener_count == 0))
        return caution(loader, given->origin.line,
                       "without a heartbeat these instances see each other only through Redis: "
                       "nothing takes over while it is down, and one that is cut off from it can "
                       "serve beside the other; add ha.heartbeat");
    return plan->port_count > 0 ||
           caution(loader, given->origin.line,
                   "without a heartbeat the standby probes the active by connecting to it, which "
                   "cannot see a hang: the kernel accepts for a process that is stuck; add "
                   "ha.heartbeat");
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
    return given->heartbeat.origin.present
               ? resolve_heartbeat(loader, &given->heartbeat, &ha->heartbeat)
               : warn_of_weak_probe(loader, given);
}
