/* TLS toward Redis. The build takes tls.c where hiredis has it, and tls_absent.c elsewhere. */
#pragma once

#include <hiredis/hiredis.h>

#include "dataplane/base/error.h"
#include "gateway/config/ha.h"

/* Whether the certificates and the key can be loaded. */
bool tls_check(const struct redis_tls *config, struct error *error);

/* Shakes hands on a new connection. The certificate must be for `server_name`, or else `host`. */
bool tls_start(const struct redis_tls *config, const char *host, redisContext *connection,
               struct error *error);
