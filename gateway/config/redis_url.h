/* Where Redis is, as the file says it. */
#pragma once

#include "gateway/config/ha.h"
#include "gateway/config/values.h"

#define REDIS_PORT 6379

extern const struct value_type type_redis_url; /* char * */
extern const struct value_type type_sentinel;  /* struct redis_server */

/* Sets the server, the database, the login and `tls.on`. A port that is left out is REDIS_PORT. */
bool redis_url_read(const char *url, struct redis_config *redis);
