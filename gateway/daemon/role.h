/* Where this instance stands in its pair. One without an `ha` section is always active. */
#pragma once

#include "dataplane/base/util.h"

struct gateway;

struct role_status {
    bool paired; /* it has an `ha` section; what follows `active` means nothing otherwise */
    bool active;
    uint64_t term;
    bool redis_up;
    bool peer_seen; /* the other instance is alive, by its heartbeat or by Redis */
    bool synced;    /* the standby, which is this instance or the other, has the whole table */
    nanos lag;      /* of that standby */
};

/* Any thread; it never waits. */
struct role_status role_status(const struct gateway *gateway);
