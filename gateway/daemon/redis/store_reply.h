/* The wait for a reply. hiredis's own would follow one that never ends, for as long as it drips. */
#pragma once

#include <hiredis/hiredis.h>

#include "dataplane/base/error.h"
#include "dataplane/base/util.h"

#define STORE_REPLY_MAX (513U << 20) /* Redis itself holds no value above 512 MiB */
#define STORE_REPLY_TIMEOUTS 10      /* times `redis_timeout`, which bounds each silence */

struct reply_limits {
    size_t octets;
    nanos time;
};

/*
 * Sends what has been appended, and returns the next reply. Else NULL with the cause, and the
 * connection is of no more use.
 */
redisReply *store_await_reply(redisContext *connection, struct reply_limits limits,
                              struct error *cause);
