/* Whether a plan's listeners could be opened, and whether a connection could be made again. */
#pragma once

#include "dataplane/io/transport.h"

struct listener_trial {
    bool addresses_may_come; /* so they need not be here yet */
    bool port_may_be_taken;  /* by one that will have let it go */
};

/* Tries all but the listening itself, so that no peer can connect. Any thread but a worker. */
bool listener_could_open(const struct plan_listener *listener, struct listener_trial trial,
                         struct error *error);

/* Whether the link has a connection that was accepted where the plan does not listen. */
bool listener_is_missing(const struct plan *plan, const struct transport_link_status *link);
