/* The keys of the ha section that lead to Redis. */
#include "gateway/config/redis_url.h"
#include "gateway/config/resolve.h"
#include "gateway/config/secret.h"

/* Only a warning: the file may be checked, or read by gsgw-load, where the secrets are not. */
bool try_secret(struct loader *loader, unsigned line, const char *key, const char *path,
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

bool resolve_redis(struct loader *loader, const struct ha_settings *given,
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
