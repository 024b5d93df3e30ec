/* Which listening link a peer may connect to: a hash table that is built once and then only read.
 */
#pragma once

#include "dataplane/base/plan.h"

struct admission {
    const struct plan *plan;
    struct admission_slot *slots;
    size_t mask;
    bool names_ports; /* some link admits only one remote port */
};

/* False if there is no memory. */
bool admission_build(struct admission *admission, const struct plan *plan);
void admission_free(struct admission *admission);

/* The link that names this port, else the one that lets any port connect, else NO_LINK. */
link_id admission_find(const struct admission *admission, const struct ip_address *remote,
                       uint16_t remote_port, const struct ip_address *local, uint16_t local_port);
