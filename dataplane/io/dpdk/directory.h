/* Which dialled link a packet belongs to. Immutable once built, so every worker shares one. */
#pragma once

#include "dataplane/base/plan.h"

struct directory {
    struct directory_slot *slots; /* NULL if no link dials over DPDK */
    size_t mask;
    uint16_t
        *local_ports;  /* by link: the plan's, or one that is chosen for the life of the process */
    uint16_t *holders; /* by port: one more than the link that last had it, or 0 */
};

static inline bool dials_over_dpdk(const struct plan_link *link)
{
    return link->dials && link->transport == TRANSPORT_DPDK;
}

/* `seed` picks the ports. False if out of memory; directory_free is needed either way. */
bool directory_build(struct directory *directory, const struct plan *plan, uint64_t seed);
void directory_free(struct directory *directory);

/* Makes `port` that of a link which dials. directory_refill must follow the last such call. */
void directory_keep_port(struct directory *directory, const struct plan *plan, link_id link,
                         uint16_t port);
void directory_refill(struct directory *directory, const struct plan *plan);

/* NO_LINK if no link dials so. */
link_id directory_find(const struct directory *directory, const struct ip_address *local,
                       uint16_t local_port, const struct ip_address *remote, uint16_t remote_port);
