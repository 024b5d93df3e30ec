/* The parts of the daemon that keep something which depends on the configuration. */
#pragma once

#include "gateway/config/config.h"

struct gateway;

/*
 * A node keeps its id. One that is in `before` and is now a hole has been removed, and a later
 * reload may give its id to a new node. Every other id may have changed.
 */
struct reloaded {
    const struct config *before; /* freed soon after */
    const link_id *links;        /* by the id in `before`: the id now, or NO_LINK */
};

/* On the main thread, frozen, with gateway->config already the new one. Traffic waits for it. */
void followers_tell(struct gateway *gateway, const struct reloaded *reloaded);
