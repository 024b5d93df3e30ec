/* The gateway's plan seen from the other side: what the played nodes open, dial and accept. */
#pragma once

#include "bench/load/options.h"

struct mirror {
    struct plan
        plan; /* one worker; links have the gateway's ids, and its back-off where it dials */

    /* The first device or address that is neither memif nor loopback. Empty if there is none. */
    char real_peer[128];
};

/* `options` must outlive the mirror. Destroy it whatever this returns. */
bool mirror_init(struct mirror *mirror, const struct plan *gateway, struct options *options,
                 struct error *error);
void mirror_destroy(struct mirror *mirror);

/* For mirror_init, once the links are known: the DPDK ports that they need. */
bool mirror_ports(struct mirror *mirror, const struct plan *gateway, const struct options *options,
                  struct error *error);
