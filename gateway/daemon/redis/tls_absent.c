#include "gateway/daemon/redis/tls.h"

bool tls_check(const struct redis_tls *config, struct error *error)
{
    (void)config;
    return error_set(error, "TLS is not built in");
}

bool tls_start(const struct redis_tls *config, const char *host, redisContext *connection,
               struct error *error)
{
    (void)host;
    (void)connection;
    return tls_check(config, error);
}
